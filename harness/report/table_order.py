"""The tables of a report, with the leading ones set apart. `contents.py` chooses them."""

from collections.abc import Sequence
from dataclasses import dataclass

from harness.markup.table import Table


@dataclass(frozen=True)
class ReportTables:
    """The tables of a report, in the order in which a reader should meet them."""

    leading: Sequence[Table]
    others: Sequence[Table] = ()
    next_step: tuple[str, str] | None = None  # what a further command would give, and that command

    @property
    def all(self) -> list[Table]:
        """The leading tables, followed by the others."""
        return [*self.leading, *self.others]

    def named(self, name: str) -> Table | None:
        """Return the table of this name, or None if the report has none."""
        return next((table for table in self.all if table.name == name), None)
