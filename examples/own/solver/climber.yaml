# Build the program first, in this folder: cc -O2 -o climber climber.c
# The harness fills in the placeholders for each run. {swaps} is the option below.
command: [./climber, "{instance}", "{k}", "{seed}", "{time_limit}", "{swaps}"]
swaps: 100000
