"""Working out what a file is. These modules name its candidate readings, and `choosing.py` chooses among them.

A decision is certain if the format declares it, a flag or a usual title says it, or no other reading parses. Any other
is passed to `guess` with its rivals, or raised as `ambiguous` if no reading is the likeliest.
"""
