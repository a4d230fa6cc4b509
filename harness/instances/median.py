"""Where p-median instances come from: users' files, OR-Library's pmed files, TSPLIB's point sets, and the generator."""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from harness.instances.catalogue import InstanceSet
from harness.instances.problem_type import BestKnown, Library, LoadedInstance, PublishedFiles
from harness.readers import text as limits
from harness.readers.containers import open_text
from harness.readers.distance_matrix import build_distance_matrix, distances_between_places
from harness.readers.layout import Geometry
from harness.readers.options import ReadOptions
from harness.readers.pmed import is_miscounted_pmed, is_pmed, read_pmed_graph, shortest_paths
from harness.readers.reader import read_instance
from harness.readers.text import InputText
from harness.readers.tsplib import EUCLIDEAN, is_tsplib, read_point_set
from harness.system.console import counted, printable
from harness.system.resources import read_data
from solvers.errors import InputError
from solvers.problems.coverage.instance import Instance
from solvers.problems.median.instance import MedianInstance

_USUAL_TIGHTNESS = 0.8  # a generated instance gets the k that its coverage namesake has at this tightness
_TSPLIB_ROUNDING = "floor"  # as in the published optima for p-median, although TSPLIB's tours round to the nearest
_BASIC_OPTIONS = {"format", "strict", "text_encoding"}  # any other option needs the general reader
_TSPLIB_OPTIONS = {"rounding", "strict", "text_encoding"}
# A program can solve the instance of a file that was read with these options. The first five only say how the file is
# written, and the program can be given the weights.
_OPTIONS_FOR_PROGRAMS = {*_BASIC_OPTIONS, "delimiter", "decimal", "weights", "weight_column"}


def read_file(path: Path, options: ReadOptions) -> LoadedInstance:
    """Read a user's p-median instance from a TSPLIB file, a pmed graph, or any table of distances or places."""
    if options.radius is not None:
        raise InputError("The p-median problem has no radius. Leave out instances.radius.")
    text = open_text(path, options, options.sheet, options.as_typed("sheet", "NAME"))
    if is_tsplib(text) or (".tsp" in map(str.lower, path.suffixes) and not options.format):
        return _read_tsplib_file(text, options)
    is_graph = options.format == "pmed" or (not options.format and is_pmed(text))
    if not is_graph and not options.given_names() and is_miscounted_pmed(text):
        is_graph = True  # it is then refused with its cause
    if not is_graph:
        return _read_with_general_reader(path, options, k=None)
    if set(options.given_names()) - _BASIC_OPTIONS:
        graph, p = read_pmed_graph(text)
        _check_size(path, *graph.shape)
        return _read_with_general_reader(path, replace(options, format="pmed"), k=p or None)
    instance, p = read_pmed_instance(text)
    notice = f"Read {path.name} as a p-median graph: {instance.n_columns:,} vertices, and p = {p}."
    return LoadedInstance(instance, p, notice)


def _check_size(path: Path, client_count: int, site_count: int) -> None:
    """Raise InputError if a p-median instance of this shape would have too many distances."""
    if client_count * site_count > limits.MAX_ENTRIES:
        raise InputError(
            f"{path} is too large for the p-median problem: {client_count:,} clients and {site_count:,} sites have "
            f"{client_count * site_count:,} distances, and the limit is {limits.MAX_ENTRIES:,}. Use fewer clients or "
            "sites. A table of places can take its sites from a shorter table, with instances.sites=FILE."
        )


def read_pmed_instance(text: InputText) -> tuple[MedianInstance, int]:
    """Read a graph in OR-Library's pmed format. Return the instance of its shortest paths, and the file's p."""
    graph, p = read_pmed_graph(text)
    _check_size(text.path, *graph.shape)
    unreachable = np.flatnonzero(np.isinf(shortest_paths(graph, 0)))
    if len(unreachable):
        raise text.error(
            1, f"no path leads from vertex 1 to vertex {unreachable[0] + 1}. Join the graph, or split the file."
        )
    vertices = np.arange(graph.shape[0])
    # The lengths are integers, so rounding changes only the type of the matrix.
    distances = build_distance_matrix(graph.shape, lambda rows: shortest_paths(graph, vertices[rows]), "floor")
    return MedianInstance(distances, name=text.stem), p


def _read_tsplib_file(text: InputText, options: ReadOptions) -> LoadedInstance:
    """Read a TSPLIB file as an instance in which every point is both a client and a site."""
    points = read_point_set(text)
    for name in options.given_names():
        if name not in _TSPLIB_OPTIONS:
            raise text.error(1, f"{options.flag_for(name)} does not apply to a TSPLIB file. Leave it out.")
    is_euclidean = points.edge_weight_type == EUCLIDEAN
    if options.rounding and not is_euclidean:
        cause = f"TSPLIB defines how the distances of {points.edge_weight_type} are rounded."
        raise text.error(1, f"{cause} Leave out {options.flag_for('rounding')}, which is for {EUCLIDEAN}.")
    count = len(points.numbers)
    _check_size(text.path, count, count)

    rounding = options.rounding or _TSPLIB_ROUNDING  # the distances of the other types are integers already
    if is_euclidean:
        geometry = Geometry(points.coordinates, points.coordinates, radius=0, in_degrees=False)
        distances = distances_between_places(geometry, rounding, is_weighted=False)
    else:
        distances = build_distance_matrix((count, count), points.distances_from, rounding)
    is_numbered_in_order = points.numbers == list(range(1, count + 1))
    instance = MedianInstance(distances, name=text.stem, column_names=None if is_numbered_in_order else points.numbers)

    rule = f"with {options.as_typed('rounding', rounding)}" if is_euclidean else "as TSPLIB defines them"
    notice = (
        f"Read {printable(text.path.name)} as a TSPLIB file: {counted(count, 'point')}, each a client and a site; "
        f"{points.edge_weight_type} distances, {rule}."
    )
    if text.left_out:
        notice += f"\nLeft out: {'; '.join(text.left_out)}."
    return LoadedInstance(instance, notice=notice, rounding=rounding if is_euclidean else points.edge_weight_type)


def _read_with_general_reader(path: Path, options: ReadOptions, k: int | None) -> LoadedInstance:
    """Read a table or a graph with the readers of coverage instances, and make a p-median instance of its distances."""
    coverage, notice = read_instance(path, options.for_all_distances())
    shape = coverage.n_rows, coverage.n_columns
    _check_size(path, *shape)
    source = coverage.source
    rounding = options.rounding or "none"
    if source.geometry:
        distances = distances_between_places(source.geometry, rounding, is_weighted=coverage.weights is not None)
    else:
        distances = build_distance_matrix(shape, _listed_distances(coverage, path), rounding)
    instance = MedianInstance(distances, coverage.weights, coverage.name, coverage.column_names, source)
    return LoadedInstance(instance, k, _reword_notice(notice), rounding=options.rounding)


def _listed_distances(coverage: Instance, path: Path) -> Callable[[slice], np.ndarray]:
    """Return a function that gives some clients' rows of the distances which the file lists. It must list them all."""
    _check_has_all_distances(coverage, path)
    return coverage.source.distances.as_matrix((coverage.n_rows, coverage.n_columns)).__getitem__


def _check_has_all_distances(coverage: Instance, path: Path) -> None:
    """Raise InputError if some site does not cover some client, which at an unlimited radius means no distance."""
    incomplete_sites = np.flatnonzero(np.diff(coverage.columns.starts) < coverage.n_rows)
    if len(incomplete_sites):
        site = incomplete_sites[0]
        client = np.setdiff1d(np.arange(coverage.n_rows), coverage.rows_of(site))[0]
        advice = "Give a large one where there is no route."
        options = coverage.source.options
        if not options.format and coverage.n_entries in (coverage.n_rows, coverage.n_columns):  # a line for each
            advice += f" If the file lists coordinates, say {options.as_typed('format', 'places')}."
        raise InputError(
            f"{path} has no distance between {coverage.names_of_rows([client])[0]} and "
            f"{coverage.names_of_columns([site])[0]}. The p-median problem needs all distances. {advice}"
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
        is_default_of_tsplib = name == "rounding" and options.rounding == _TSPLIB_ROUNDING and instance.source is None
        if name not in _OPTIONS_FOR_PROGRAMS and not is_default_of_tsplib:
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
    """Yield the proven optimum of each of OR-Library's pmed files, and the published values for TSPLIB's points."""
    for row in read_data("pmed.csv"):
        optimum = int(row["optimum"])
        yield BestKnown(row["hash"], int(row["k"]), objective=optimum, bound=optimum, source="OR-Library")
    for row in read_data("tsplib.csv"):
        objective = int(row["best_known"])
        bound = objective if row["proven"] == "True" else None
        yield BestKnown(row["hash"], int(row["k"]), objective, bound, "Duran-Mateluna, Ales and Elloumi (2023)")


def pmed_names() -> list[str]:
    """Return the names of OR-Library's pmed files, without an extension."""
    return [row["instance"] for row in read_data("pmed.csv")]


def _read_published_points(name: str, text: InputText) -> LoadedInstance:
    """Read one of TSPLIB's point sets, with the values of k for which an objective has been published."""
    k_values = tuple(int(row["k"]) for row in read_data("tsplib.csv") if row["instance"] == name)
    return _read_tsplib_file(text, ReadOptions())._replace(published_k_values=k_values)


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
TSPLIB_FILES = PublishedFiles(
    source="tsplib",
    group="tsplib",
    description="TSPLIB's point sets",
    table="tsplib.csv",
    mirror="https://raw.githubusercontent.com/mastqe/tsplib/775541365dc3f7f3cd6faa8d0e206036d2c45e0e",
    sets=lambda: {row["instance"]: [row["instance"]] for row in read_data("tsplib.csv")},
    read=_read_published_points,
    facts=lambda row: None,  # others' results under such a name may be of tours, or of distances rounded otherwise
    library=Library("TSPLIB", origin="tsplib", suffix=".tsp", address=None),
    fixed_options={"rounding": _TSPLIB_ROUNDING},
)
