"""How a chromosome is stored, and the steps that keep children in that form.

Read `lists.py` first. It stores a chromosome as k column indices, which serves both the integer encoding and, by
default, the binary one. `bits.py` stores real strings of n bits, for `storage=bits`. Either way a child's fitness is
computed from its list of columns in `state.children`, and replacement copies its row of `state.encoded_children`.
"""
