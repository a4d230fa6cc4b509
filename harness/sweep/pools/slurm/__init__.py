"""A Dask cluster whose workers run in Slurm jobs.

Read `pool.py` first. It starts a Dask scheduler inside the coordinator, and keeps enough jobs submitted, each of which
starts workers that connect back over TLS. `jobs.py` submits, follows and cancels the jobs, and `guard.py` cancels them
if the coordinator is killed. `script.py` writes the job script, `environment.py` chooses the environment variables
that Slurm's commands see, and `commands.py` and `messages.py` read their output and their errors.
"""
