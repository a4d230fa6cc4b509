"""Reading users' files. `reader.py` is the place to start."""
