"""The shapes and hashes of OR-Library's files, and the sets into which the paper groups them."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from harness.instances.cases import matching_name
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


@cache
def token_hashes() -> dict[str, str]:
    """For each file, the SHA-256 of its tokens joined by single spaces."""
    return {
        row["instance"]: row["tokens_sha256"] for name in ("orlib_files.csv", "pmed.csv") for row in read_data(name)
    }


def pmed_names() -> list[str]:
    return [row["instance"] for row in read_data("pmed.csv")]


def described_by_name(name: str) -> dict[str, Any] | None:
    """As much as the catalogue knows of an OR-Library file, however its name is written."""
    medians = {row["instance"]: row for row in read_data("pmed.csv")}
    if found := matching_name(name, medians):
        return {"hash": medians[found]["hash"], "problem": "median", "sense": "min"}
    files = {row["instance"]: row for row in read_data("orlib_files.csv")}
    if not (found := matching_name(name, files)):
        return None
    digest = next((row["hash"] for row in read_data("best_known.csv") if row["instance"] == found), "")
    return {"hash": digest, "weighted": False} | {key: int(files[found][key]) for key in ("rows", "columns")}
