name: slurm
jobs: 4 # how many run at once
cores: 8 # of each job, with a worker on each
memory: auto # of each job, such as 16GB; auto is 1 GB for each core, and null sends no memory option
walltime: "01:00:00" # a job that reaches it is replaced
partition: null
account: null
interface: null # the network interface, such as ib0, over which compute nodes reach this machine
setup: [] # shell lines that run before the workers, such as "module load python"
directives: [] # further options of sbatch, such as --qos=high
