"""Where instances of maximum k-coverage come from: users' files, OR-Library's scp and rail files, and the generator."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from harness.instances.catalogue import InstanceSet, paper_sets
from harness.instances.facts import Facts
from harness.instances.generator import generate, stand_ins
from harness.instances.problem_type import BestKnown, LoadedInstance, PublishedFiles
from harness.readers.numbered import parse_rail, parse_scp
from harness.readers.options import ReadOptions
from harness.readers.reader import read_instance
from harness.readers.text import InputText
from harness.readers.tokens import IntegerTokens
from harness.system.resources import read_data


def read_file(path: Path, options: ReadOptions) -> LoadedInstance:
    """Read a user's file, in any format that `solve` reads."""
    instance, notice = read_instance(path, options)
    if instance.budget is not None:
        notice += "\nA sweep leaves its costs and its budget out."
    return LoadedInstance(instance, notice=notice)


def generate_like(shape: InstanceSet, name: str) -> LoadedInstance:
    """Generate a random matrix with the size and density of a set."""
    instance = generate(name, shape.rows, shape.columns, shape.density)
    return LoadedInstance(instance, density=shape.density, paper_set=stand_ins().get(shape.name))


def best_known() -> Iterator[BestKnown]:
    """Yield the best known solution and the upper bound of each case in data/best_known.csv."""
    for row in read_data("best_known.csv"):
        yield BestKnown(
            row["hash"], int(row["k"]), int(row["objective"]), int(row["upper_bound"]), "searches with the mkcp harness"
        )


def total_weight(facts: Facts) -> float | None:
    """Return the weight of all rows, which no solution can exceed, or None if the facts do not give it."""
    return facts.get("total") if facts["weighted"] else facts["rows"]


def explain_impossible(facts: Facts, objective: float) -> str:
    """Return the likely cause of a result that covers more than is possible, with what to do about it."""
    if facts["weighted"] or objective > facts["columns"]:
        return "Check that it is the same instance and objective, or else give it another name."
    return (
        f"It has {facts['rows']:,} rows to cover, and {facts['columns']:,} columns to choose from. "
        "The likely cause is that the rows were taken for the sets. Give that problem another name."
    )


def _read_published(name: str, text: InputText) -> LoadedInstance:
    """Parse one of OR-Library's scp or rail files, and note the paper's set if it belongs to one."""
    parse = parse_rail if name.startswith("rail") else parse_scp
    instance = parse(IntegerTokens(text))
    for shape in paper_sets().values():
        if name in shape.instance_names:
            return LoadedInstance(instance, set_name=shape.name, density=shape.density, paper_set=shape.name)
    return LoadedInstance(instance)


def _facts_of_file(row: Mapping[str, str]) -> dict[str, Any]:
    """Return what its row of data/orlib_files.csv says about a file. The hash is "" if it has no best known value."""
    hashes = (known["hash"] for known in read_data("best_known.csv") if known["instance"] == row["instance"])
    return {"hash": next(hashes, ""), "weighted": False, "rows": int(row["rows"]), "columns": int(row["columns"])}


SCP_FILES = PublishedFiles(
    source="orlib",
    group="paper",
    description="OR-Library's scp files",
    table="orlib_files.csv",
    mirror="https://raw.githubusercontent.com/pinam45/USCP_instances/63f47d103df49dca061539e99a05aea363d301ed/OR-Library",
    sets=lambda: {name: shape.instance_names for name, shape in paper_sets().items()},
    read=_read_published,
    facts=_facts_of_file,
)
