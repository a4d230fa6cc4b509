"""The sets into which the paper groups OR-Library's scp files."""

from dataclasses import dataclass
from functools import cache

from harness.system.resources import read_data


@dataclass(frozen=True)
class InstanceSet:
    name: str  # ends in x, which stands for the number of a file
    files: int
    rows: int
    columns: int
    density: float  # nominal: k is derived from it

    @property
    def instance_names(self) -> list[str]:
        return [f"{self.name[:-1]}{number}" for number in range(1, self.files + 1)]


@cache
def paper_sets() -> dict[str, InstanceSet]:
    return {
        row["set"]: InstanceSet(
            row["set"], int(row["files"]), int(row["rows"]), int(row["columns"]), float(row["density"])
        )
        for row in read_data("orlib_sets.csv")
    }
