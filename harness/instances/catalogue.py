"""The sets into which the paper groups OR-Library's scp files."""

from dataclasses import dataclass
from functools import cache

from harness.system.resources import read_data


@dataclass(frozen=True)
class InstanceSet:
    """A set of instances that have the same shape and density."""

    name: str  # ends in x, which stands for the number of a file
    file_count: int
    rows: int
    columns: int
    density: float  # the nominal density, from which k is derived

    @property
    def instance_names(self) -> list[str]:
        """The names of the set's instances, such as scp41 to scp410 for the set scp4x."""
        return [f"{self.name[:-1]}{number}" for number in range(1, self.file_count + 1)]


@cache
def paper_sets() -> dict[str, InstanceSet]:
    """Return the paper's sets of OR-Library instances, by name."""
    return {
        row["set"]: InstanceSet(
            row["set"], int(row["files"]), int(row["rows"]), int(row["columns"]), float(row["density"])
        )
        for row in read_data("orlib_sets.csv")
    }
