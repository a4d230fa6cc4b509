"""Keeps the import paths `solvers.own.plugin`, `.program` and `.solver` working. The code is in `solvers.plugin`."""

import sys

from solvers.plugin import function as plugin
from solvers.plugin import program, solver

sys.modules.update({f"{__name__}.plugin": plugin, f"{__name__}.program": program, f"{__name__}.solver": solver})
