"""Where instances come from: OR-Library, a generator, and users' files.

Start with `sources.py`. Its `InstanceLoader` turns the `instances` config into `InstanceEntry` objects (`entry.py`),
each of which holds an instance and the *facts* that sweep.json keeps about it (`facts.py`). Whatever depends on the
problem is looked up in `registry.py`, whose entries point to the functions of `coverage.py` and `median.py`.
`orlib.py` downloads and checks published files, and users' files are parsed by `harness.readers`.
"""
