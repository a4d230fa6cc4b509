"""Packs a user's function or data into one pickle, which is both what the workers get and what identifies it.

A `Package` (package.py) holds the user's own functions and classes by value, with the global variables that they use as
they are at that moment. What is installed is only named. `pickler.py` writes the pickle, and asks `references.py` which
variables a function uses. `rebuilding.py` has the functions that the pickle calls when it is loaded. `fingerprint.py`
reads the pickle back without running it, and hashes it. `side_effects.py` lets the harness call the user's original
function without changing what would be packed next time. `code_in_data.py` remembers the functions and classes inside
a problem's data apart from the rest of that data.

Read package.py first.
"""
