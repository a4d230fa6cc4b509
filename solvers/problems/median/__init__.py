"""The p-median problem: choose k sites, so that the clients' total weighted distance to their nearest site is least.

Read `instance.py` first. It turns the distances into integer costs, on which the compiled code in `routines.py` works.
"""
