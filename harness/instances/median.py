"""Where p-median instances come from: users' files, OR-Library's pmed files, and the generator."""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness.instances.catalogue import InstanceSet
from harness.instances.problem_type import BestKnown, LoadedInstance, PublishedFiles
from harness.readers.containers import open_text
from harness.readers.options import UNLIMITED_RADIUS, ReadOptions
from harness.readers.pmed import is_pmed, read_pmed_graph, shortest_paths
from harness.readers.reader import read_instance
from harness.readers.text import MAX_ENTRIES, InputText
from harness.system.resources import read_data
from solvers.errors import InputError
from solvers.problems.coverage.instance import Instance
from solvers.problems.median.instance import MedianInstance

_USUAL_TIGHTNESS = 0.8  # a generated instance gets the k that its coverage namesake has at this tightness
_BASIC_OPTIONS = {"format", "strict", "text_encoding"}  # any other option needs the general reader
# A program can solve the instance of a file that was read with these options. The first five only say how the file is
# written, and the program can be given the weights.
_OPTIONS_FOR_PROGRAMS = {*_BASIC_OPTIONS, "delimiter", "decimal", "weights", "weight_column"}


def read_pmed_instance(text: InputText) -> tuple[MedianInstance, int]:
    """Read a graph in OR-Library's pmed format. Return the instance of its shortest paths, and the file's p."""
    graph, p = read_pmed_graph(text)
    vertex_count = graph.shape[0]
    if vertex_count**2 > MAX_ENTRIES:
        raise text.error(
            1, f"{vertex_count:,} vertices have more than the limit of {MAX_ENTRIES:,} distances. Use a smaller graph."
        )
    distances = shortest_paths(graph)
    unreachable = np.flatnonzero(np.isinf(distances[0]))
    if len(unreachable):
        raise text.error(
            1, f"no path leads from vertex 1 to vertex {unreachable[0] + 1}. Join the graph, or split the file."
        )
    return MedianInstance(distances, name=text.stem).for_worker(), p


def read_file(path: Path, options: ReadOptions) -> LoadedInstance:
    """Read a user's p-median instance from a pmed graph, or from any file of distances or places that `solve` reads."""
    if options.radius is not None:
        raise InputError("The p-median problem has no radius. Leave out instances.radius.")
    text = open_text(path, options, options.sheet, options.as_typed("sheet", "NAME"))
    is_graph = options.format == "pmed" or (not options.format and is_pmed(text))
    if not is_graph:
        return _read_with_general_reader(path, options, k=None)
    if set(options.given_names()) - _BASIC_OPTIONS:
        _, p = read_pmed_graph(text)
        return _read_with_general_reader(path, replace(options, format="pmed"), k=p or None)
    instance, p = read_pmed_instance(text)
    notice = f"Read {path.name} as a p-median graph: {instance.n_columns:,} vertices, and p = {p}."
    return LoadedInstance(instance, p, notice)


def _read_with_general_reader(path: Path, options: ReadOptions, k: int | None) -> LoadedInstance:
    """Read the file as a coverage instance with an unlimited radius, and make a p-median instance of its distances."""
    coverage, notice = read_instance(path, replace(options, radius=UNLIMITED_RADIUS))
    _check_has_all_distances(coverage, path)
    source = coverage.source
    distances_between = source.distances or source.geometry.distances
    shape = coverage.n_rows, coverage.n_columns
    clients, sites = np.indices(shape)
    distances = distances_between(clients.ravel(), sites.ravel()).reshape(shape).astype(float)
    instance = MedianInstance(distances, coverage.weights, coverage.name, coverage.column_names, source)
    return LoadedInstance(instance, k, _reword_notice(notice))


def _check_has_all_distances(coverage: Instance, path: Path) -> None:
    """Raise InputError if some site does not cover some client, which at an unlimited radius means no distance."""
    incomplete_sites = np.flatnonzero(np.diff(coverage.columns.starts) < coverage.n_rows)
    if len(incomplete_sites):
        site = incomplete_sites[0]
        client = np.setdiff1d(np.arange(coverage.n_rows), coverage.rows_of(site))[0]
        raise InputError(
            f"{path} has no distance between {coverage.names_of_rows([client])[0]} and "
            f"{coverage.names_of_columns([site])[0]}. The p-median problem needs all distances. "
            "Give a large one where there is no route."
        )


def _reword_notice(notice: str) -> str:
    """Make the general reader's notice speak of sites and clients, and drop its examples of sets and elements."""
    reworded = notice.replace(" sets,", " sites,", 1).replace(" elements", " clients", 1)
    summary = reworded.partition("\nSets:")[0]
    left_out_lines = [line for line in notice.splitlines() if line.startswith("Left out")]
    return "\n".join([summary, *left_out_lines])


def explain_misreading(instance: MedianInstance, options: ReadOptions) -> str:
    """Return why a program could find other distances or other numbers of sites in the instance's file, or else ""."""
    for name in options.given_names():
        if name not in _OPTIONS_FOR_PROGRAMS:
            return f"the instance also depends on {options.flag_for(name)}, which is not in the file"
    if instance.column_names is None:
        return ""
    names = [str(name) for name in instance.column_names]
    if not all(name.isdecimal() for name in names):
        return ""
    numbers = [int(name) for name in names]
    if numbers in (list(range(len(names))), list(range(1, len(names) + 1))):
        return ""
    return (
        "its sites are named by numbers that are not their positions in the file, so a number that the program prints "
        "could stand for two different sites"
    )


def generate_like(shape: InstanceSet, name: str) -> LoadedInstance:
    """Scatter as many points as the set has rows over a square of side 100, with distances rounded to integers.

    Each point is both a site and a client.
    """
    rng = np.random.RandomState(zlib.crc32(name.encode()))
    points = rng.uniform(0, 100, (shape.rows, 2))
    distances = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    return LoadedInstance(MedianInstance(distances, name=name).for_worker(), k=round(_USUAL_TIGHTNESS / shape.density))


def best_known() -> Iterator[BestKnown]:
    """Yield the proven optimum of each of OR-Library's pmed files."""
    for row in read_data("pmed.csv"):
        yield BestKnown(row["hash"], int(row["k"]), objective=int(row["optimum"]), bound=int(row["optimum"]))


def pmed_names() -> list[str]:
    """Return the names of OR-Library's pmed files, without an extension."""
    return [row["instance"] for row in read_data("pmed.csv")]


PMED_FILES = PublishedFiles(
    source="pmed",
    group="pmed",
    description="OR-Library's pmed files",
    table="pmed.csv",
    mirror="https://raw.githubusercontent.com/Raffaello/P-Median/81d7b44393607c3de8e3a9d43840127e665a4088/Problems",
    sets=lambda: {name: [name] for name in pmed_names()},
    read=lambda name, text: LoadedInstance(*read_pmed_instance(text)),
    facts=lambda row: {"hash": row["hash"]},
)
