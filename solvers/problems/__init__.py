"""The problems. A solver that is not just for coverage knows them only through `base.py`."""
