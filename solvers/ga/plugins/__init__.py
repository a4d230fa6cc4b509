"""Turns the operators that users write into steps of the GA. docs/reference/plugins.md gives their signatures.

Start at `operators.py`, which gives each plug-in of a run an address that the loop can call. An operator marked with
`@in_place` is compiled into a step (`compiled.py`, with the generator of `rng.py`). Any other plug-in is reached
through a callback into Python: `chromosomes.py` calls operators on whole chromosomes, and `controller.py` calls a
controller. `signatures.py` works out which extra arguments an operator takes, and `checks.py` is the step that refuses
a child with a duplicate gene.

An exception cannot pass through the compiled loop. A step that fails therefore returns a nonzero number, the loop
stops, and `PluginSteps.raise_fault` raises the error afterwards.
"""
