"""The p-median problem: choose k sites, so that the clients' total weighted distance to their nearest site is least.

Read `instance.py` first. `distances.py` gives its distances piece by piece, and `costs.py` turns them into the integer
costs on which the compiled code works. `routines.py` evaluates whole solutions. `greedy.py` and `improver.py` change a
solution one site at a time, and `assignment.py` tells them what each change would cost.
"""
