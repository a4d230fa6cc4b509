"""Planning a sweep, running it on this machine or on a cluster, and storing its runs.

`prepare.py` turns a command's overrides into checked cells. `runner.py`, the file to read first, asks the store
(`store.py`) which of their runs are missing. `execution.py` groups those runs into batches (`tasks.py`) and gives them
to a pool of workers (`pools/`). Results are stored as they arrive. At the end, `readback.py` reads all of the sweep's
runs from the store, whether they are new or reused, and returns them as a `Study`. To shorten that step,
`stored_runs.py` reads the cells that are complete while the workers are still busy.

These are the processes of a sweep:

- The coordinator is the launching process, which the user started. It plans the sweep, hands out the batches, and
  tries again when a worker dies. It alone writes the store, so workers need no shared disk.
- A worker (`worker.py`) is a process on this machine or on a cluster that runs one batch after another. It runs
  built-in solvers itself. If that leaves them little to do, the workers are threads of the coordinator.
- A host (`host.py`) is a child process of a worker, in which user code runs: a plug-in, a program or a custom
  objective. It does nothing else, so all CPU time of the host and its descendants belongs to that code, and all of them
  can be killed without losing the worker.
- The supervisor (`supervisor.py`) is not a separate process, but the part of a worker that looks after hosts. It starts
  a host, sends it one run at a time, and kills it if a run passes its deadline. If the worker itself is killed, a small
  guard process that the host has forked kills the host.
- The fork server (`fork_server.py`) has loaded NumPy and numba, and has run no user code. On Linux, the workers of the
  launching machine have it fork their hosts, which is much quicker than starting Python.

Workers and hosts make a run with the same functions, which are in `single_run.py`.
"""
