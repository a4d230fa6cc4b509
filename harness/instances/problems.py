"""Instances of the p-median problem and of a user's own, from files."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from harness.readers.containers import open_text
from harness.readers.options import UNLIMITED_RADIUS, ReadOptions
from harness.readers.pmed import is_pmed, read_pmed_graph, shortest_paths
from harness.readers.reader import read_instance
from harness.readers.text import MAX_ENTRIES, InputText
from solvers.errors import InputError, check_integer, check_keys
from solvers.problems.base import COVERAGE, SubsetInstance
from solvers.problems.custom.instance import SubsetProblem
from solvers.problems.median.instance import MEDIAN, MedianInstance
from solvers.usercode.plugin import Plugin

BUILT_IN = COVERAGE, MEDIAN
Loaded = tuple[SubsetInstance, int | None, str]  # with its own k, and a sentence on how it was read


@dataclass(frozen=True)
class ProblemChoice:
    name: str
    # Of a user's own
    sense: str = ""
    objective: Plugin | None = None
    read: Plugin | None = None

    @property
    def options(self) -> dict[str, Any]:
        return {f"problem.{name}": value for name, value in (self.read.options if self.read else {}).items()}


FOR_COVERAGE = ProblemChoice(COVERAGE)


def read_file(path: Path, problem: ProblemChoice, options: ReadOptions) -> Loaded:
    if problem.read:
        return _read_own(path, problem, options)
    if problem.name == MEDIAN:
        return _read_median(path, options)
    instance, how = read_instance(path, options)
    return instance, None, how + ("" if instance.budget is None else "\nA sweep leaves its costs and its budget out.")


def from_pmed(text: InputText) -> tuple[MedianInstance, int]:
    graph, p = read_pmed_graph(text)
    if graph.shape[0] ** 2 > MAX_ENTRIES:
        raise text.error(1, f"the distances of {graph.shape[0]:,} vertices would pass {MAX_ENTRIES:,}. Use fewer.")
    distances = shortest_paths(graph)
    for vertex in np.flatnonzero(np.isinf(distances[0]))[:1]:
        raise text.error(1, f"no path leads from vertex 1 to vertex {vertex + 1}. Join the graph, or split the file.")
    return MedianInstance(distances, name=text.stem).for_worker(), p


def _read_median(path: Path, options: ReadOptions) -> Loaded:
    """A table is read as for coverage, with everything in reach."""
    if options.radius is not None:
        raise InputError("The p-median problem has no radius. Leave out instances.radius.")
    text = open_text(path, options, options.sheet, options.as_typed("sheet", "NAME"))
    if options.format == "pmed" or (not options.format and is_pmed(text)):
        if not {*options.given_names()} - {"format", "strict", "text_encoding"}:
            instance, p = from_pmed(text)
            return instance, p, f"Read {path.name} as a p-median graph: {instance.n_columns:,} vertices, and p = {p}."
        options = replace(options, format="pmed")
    p = read_pmed_graph(text)[1] if options.format == "pmed" else 0
    near, how = read_instance(path, replace(options, radius=UNLIMITED_RADIUS))
    (m, n), source = (near.n_rows, near.n_columns), near.source
    for site in np.flatnonzero(np.diff(near.columns.starts) < m)[:1]:
        client = np.setdiff1d(np.arange(m), near.rows_of(site))[0]
        raise InputError(
            f"{path} has no distance between {near.names_of_rows([client])[0]} and "
            f"{near.names_of_columns([site])[0]}. The p-median problem needs all: give a large one for no way."
        )
    between = source.distances or source.geometry.distances
    distances = between(*(one.ravel() for one in np.indices((m, n)))).reshape(m, n).astype(float)
    how = how.replace(" sets,", " sites,", 1).replace(" elements", " clients", 1).partition("\nSets:")[0] + "".join(
        f"\n{line}" for line in how.splitlines() if line.startswith("Left out")
    )
    return MedianInstance(distances, near.weights, near.name, near.column_names, source), p or None, how


def _read_own(path: Path, problem: ProblemChoice, options: ReadOptions) -> Loaded:
    assert problem.read and problem.objective
    if given := options.given_names():
        raise InputError(f"instances.{given[0]} is for our readers. Give options for yours in the problem's YAML file.")
    where = f"read in {problem.read.file_name}"
    try:
        found = problem.read.load()(path, **problem.read.options)
    except Exception as error:
        cause = " ".join(str(error).split())[:300]
        raise InputError(f"{where} failed on {path} ({type(error).__name__}: {cause}). Fix one of the two.") from error
    if not isinstance(found, dict) or not {"n", "data"} <= found.keys():
        raise InputError(f"{where} must return a dict with n, data and optionally k, not {found!r:.60}.")
    check_keys(found, ("n", "data", "k"), f"of what {where} returns: ")
    if found.get("k") is not None:
        check_integer(f"The k from {where}", found["k"], 1)
    name = InputText(path, b"").stem
    instance = SubsetProblem(name, found["n"], problem.objective, found["data"], problem.sense)
    return instance, found.get("k") and int(found["k"]), ""
