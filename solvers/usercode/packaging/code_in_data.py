"""Remembers the user's functions and classes inside some data, so that they can be put back as they once were.

A deep copy of the data shares its functions with the original. A lambda in it would follow the variable of a loop.
"""

import io
import pickle
from collections.abc import Sequence
from typing import Any

from solvers.usercode.packaging.package import pack
from solvers.usercode.packaging.pickler import PackagePickler


class CodeInData:
    """The functions and classes that some data holds, packed with the variables that they use at this moment."""

    def __init__(self, definitions: Sequence[Any]) -> None:
        """Pack these functions and classes, which are the `definitions` of the data's package."""
        self._definitions = definitions
        self._package = pack(definitions)

    def has_changed(self) -> bool:
        """Return whether the functions and classes, or anything that they use, have changed since they were packed."""
        return pack(self._definitions).fingerprint != self._package.fingerprint

    def load(self) -> Sequence[Any]:
        """Return the functions and classes as they were packed.

        All packages share one copy of a class, so this also gives that copy the attributes that it was packed with.
        """
        return pickle.loads(self._package.pickled)

    def put_into(self, data: Any) -> Any:
        """Return a copy of the data as it is now, but with the functions and classes as they were packed."""
        positions = {id(definition): position for position, definition in enumerate(self._definitions)}
        packed_definitions = self.load()

        class Pickler(PackagePickler):
            def persistent_id(self, value: Any) -> int | None:
                """Write a remembered function or class as its position, and anything else as usual."""
                return positions.get(id(value))

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, position: int) -> Any:
                """Return the packed function or class at this position."""
                return packed_definitions[position]

        file = io.BytesIO()
        Pickler(file).dump(data)
        file.seek(0)
        return Unpickler(file).load()
