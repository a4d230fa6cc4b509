# Build it first, in this folder: cc -O2 -o climber climber.c
command: [./climber, "{instance}", "{k}", "{seed}", "{time_limit}", "{swaps}"]
swaps: 100000
