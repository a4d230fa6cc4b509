"""The command line, `python -m harness` or `mkcp`.

Read `main.py` first. It picks a command from the first argument, calls `run(arguments)` in the module of that name, and
turns errors into a message and an exit status. With no command, it runs `sweep.py`. A command's module only parses the
arguments, calls the packages that do the work, and prints.

The commands import those packages inside their functions, after the arguments are parsed. That keeps `--help` and the
message for a mistyped flag fast, since neither has to load NumPy, pandas or Hydra.
"""
