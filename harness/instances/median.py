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
from solvers.problems.median.instance import MedianInstance

_USUAL_TIGHTNESS = 0.8  # a generated instance gets the k that its coverage namesake has at this tightness


def from_pmed(text: InputText) -> tuple[MedianInstance, int]:
    graph, p = read_pmed_graph(text)
    if graph.shape[0] ** 2 > MAX_ENTRIES:
        raise text.error(1, f"the distances of {graph.shape[0]:,} vertices would pass {MAX_ENTRIES:,}. Use fewer.")
    distances = shortest_paths(graph)
    for vertex in np.flatnonzero(np.isinf(distances[0]))[:1]:
        raise text.error(1, f"no path leads from vertex 1 to vertex {vertex + 1}. Join the graph, or split the file.")
    return MedianInstance(distances, name=text.stem).for_worker(), p


def read_file(path: Path, options: ReadOptions) -> LoadedInstance:
    """A table is read as for coverage, with everything in reach."""
    if options.radius is not None:
        raise InputError("The p-median problem has no radius. Leave out instances.radius.")
    text = open_text(path, options, options.sheet, options.as_typed("sheet", "NAME"))
    if options.format == "pmed" or (not options.format and is_pmed(text)):
        if not {*options.given_names()} - {"format", "strict", "text_encoding"}:
            instance, p = from_pmed(text)
            notice = f"Read {path.name} as a p-median graph: {instance.n_columns:,} vertices, and p = {p}."
            return LoadedInstance(instance, p, notice)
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
    instance = MedianInstance(distances, near.weights, near.name, near.column_names, source)
    return LoadedInstance(instance, p or None, how)


def generate_like(shape: InstanceSet, name: str) -> LoadedInstance:
    """Scatter as many points as the set has rows over a square of side 100, with distances rounded to integers.

    Each point is both a site and a client.
    """
    points = np.random.RandomState(zlib.crc32(name.encode())).uniform(0, 100, (shape.rows, 2))
    distances = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    return LoadedInstance(MedianInstance(distances, name=name).for_worker(), k=round(_USUAL_TIGHTNESS / shape.density))


def best_known() -> Iterator[BestKnown]:
    for row in read_data("pmed.csv"):
        yield BestKnown(row["hash"], int(row["k"]), objective=int(row["optimum"]), bound=int(row["optimum"]))


def pmed_names() -> list[str]:
    return [row["instance"] for row in read_data("pmed.csv")]


PMED_FILES = PublishedFiles(
    source="pmed",
    group="pmed",
    description="OR-Library's pmed files",
    table="pmed.csv",
    mirror="https://raw.githubusercontent.com/Raffaello/P-Median/81d7b44393607c3de8e3a9d43840127e665a4088/Problems",
    sets=lambda: {name: [name] for name in pmed_names()},
    read=lambda name, text: LoadedInstance(*from_pmed(text)),
    facts=lambda row: {"hash": row["hash"]},
)
