"""TSPLIB's files and the rounding of distances, against the definitions written out pair by pair."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest

import harness
from harness import InputError
from harness.cli.main import main
from harness.instances import median
from harness.readers import distance_matrix
from harness.readers.options import ReadOptions
from harness.sweep.prepare import prepare_sweep
from harness.system.console import silence
from harness.system.resources import read_data
from tests.helpers import EXAMPLES

POINTS = [(0, 0), (1.5, 2), (-38.24, 20.42), (39.57, 26.15), (40.56, -125.32), (3e2, 0.5), (7e4, 9)]


def tsp(points=POINTS, kind="EUC_2D", change=("", "")):
    lines = [f"{number} {x} {y}" for number, (x, y) in enumerate(points, 1)]
    header = f"NAME: a\nTYPE : TSP\nDIMENSION : {len(points)}\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION"
    Path("a.tsp").write_text("\n".join([header, *lines, "EOF", ""]).replace(*change))
    return Path("a.tsp")


def places(points=POINTS, axes="x,y"):
    Path("a.csv").write_text(f"name,{axes}\n" + "".join(f"p{i},{x},{y}\n" for i, (x, y) in enumerate(points)))
    return Path("a.csv")


def distances_in(path, **options):
    return median.read_file(path, ReadOptions(**options)).instance.distances


def pseudo_euclidean(a, b):
    exact = math.sqrt(math.dist(a, b) ** 2 / 10)
    nearest = int(exact + 0.5)
    return nearest + 1 if nearest < exact else nearest


def geographical(a, b):
    (lat_a, lon_a), (lat_b, lon_b) = ([3.141592 * (int(v) + 5 * (v - int(v)) / 3) / 180 for v in p] for p in (a, b))
    cosine = math.sin(lat_a) * math.sin(lat_b) + math.cos(lat_a) * math.cos(lat_b) * math.cos(lon_a - lon_b)
    return 0 if a == b else int(6378.388 * math.acos(cosine) + 1)


@pytest.fixture(autouse=True)
def a_block_for_each_row(monkeypatch):
    monkeypatch.setattr(distance_matrix, "_DISTANCES_PER_BLOCK", 1)


@pytest.mark.parametrize("write", [tsp, places])
@pytest.mark.parametrize("rounding", ["floor", "nearest", "none", None])
def test_euclidean_distances_are_rounded_as_asked(write, rounding):
    rules = {"floor": int, "nearest": lambda distance: int(distance + 0.5), "none": float}
    rule = rules[rounding or ("floor" if write is tsp else "none")]
    expected = [[rule(math.dist(a, b)) for b in POINTS] for a in POINTS]
    assert distances_in(write(), rounding=rounding) == pytest.approx(np.array(expected), rel=1e-14)


@pytest.mark.parametrize(
    ("kind", "rule"),
    [("CEIL_2D", lambda a, b: math.ceil(math.dist(a, b))), ("ATT", pseudo_euclidean), ("GEO", geographical)],
)
def test_other_edge_weights_follow_tsplib_and_take_no_rounding(kind, rule):
    points = POINTS[:5]
    assert distances_in(tsp(points, kind)).tolist() == [[rule(a, b) for b in points] for a in points]
    with pytest.raises(InputError, match=f"distances of {kind} are rounded"):
        distances_in(tsp(points, kind), rounding="floor")


def test_earlier_rows_survive_when_a_later_block_needs_a_wider_type():
    rows = np.array([[1.0, 255], [256, 2], [70_000, 3], [2.0**40, 4]])
    assert (distance_matrix.build_distance_matrix(rows.shape, rows.__getitem__, "floor") == rows).all()


@pytest.mark.parametrize("axes", ["x,y", "lon,lat"])
def test_blocks_give_the_very_bits_that_pairs_give(axes):
    path = places(np.random.default_rng(0).uniform(-80, 80, (40, 2)), axes)
    instance = median.read_file(path, ReadOptions()).instance
    clients, sites = np.indices((40, 40)).reshape(2, -1)
    assert (instance.distances.ravel() == instance.source.geometry.distances(clients, sites)).all()


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ((": 7", ": 8"), "line 3: DIMENSION is 8, but the file lists 7 points"),
        (("DIMENSION : 7\n", ""), "no DIMENSION"),
        (("EUC_2D", "EXPLICIT"), "'EXPLICIT' is not supported"),
        (("EDGE_WEIGHT_TYPE: EUC_2D\n", ""), "no EDGE_WEIGHT_TYPE"),
        (("NODE_COORD_SECTION", ""), "no points"),
        (("2 1.5 2", "2 1.5"), "line 7: '2 1.5' is not a point"),
        (("2 1.5 2", "2 nan 2"), "line 7: a coordinate"),
        (("2 1.5 2", "1 1.5 2"), "point 1 already"),
        (("EOF", "EOF\nNAME: b"), "goes on after EOF"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(change, said):
    with pytest.raises(InputError, match=said):
        distances_in(tsp(change=change))


@pytest.mark.parametrize("write", [tsp, places])
def test_too_many_places_are_refused_before_any_distance_is_computed(write, monkeypatch):
    monkeypatch.setattr(median, "build_distance_matrix", None)
    with pytest.raises(InputError, match="too large for the p-median problem: 10,001 clients") as refusal:
        distances_in(write([(i, i % 7) for i in range(10_001)]))
    assert "radius" not in str(refusal.value)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("problem=median instances=a.tsp", "Add k="),
        ("instances=a.tsp", "problem=median"),
        ("problem=median instances=a.tsp instances.weights=a.csv", "weights does not apply"),
        ("instances=a.csv instances.radius=2 instances.rounding=floor", "applies only to distances between"),
        ("problem=median instances=times.csv instances.rounding=floor", "applies only to distances between"),
        ("problem=median instances.rounding=floor", "belongs to instances=files"),
        ("problem=median instances=tsplib instances.rounding=none", "hold only for instances.rounding=floor"),
    ],
)
def test_what_cannot_apply_is_refused(words, said):
    tsp(), places()
    Path("times.csv").write_bytes((EXAMPLES / "formats" / "times.csv").read_bytes())
    with pytest.raises(InputError, match=said):
        harness.run_sweep(*words.split())


@pytest.mark.slow
def test_the_rounding_reaches_the_answer_the_tables_and_a_rerun():
    words = "problem=median", f"instances={tsp()}", "instances.rounding=nearest", "k=1", "solver=greedy"
    runs = harness.run_sweep(*words, "output_dir=out", "figures=false")
    totals = [sum(int(math.dist(site, client) + 0.5) for client in POINTS) for site in POINTS]
    assert list(runs["objective"]) == [min(totals)]
    assert "Distances are rounded to the nearest integer." in Path("out/tables/results.md").read_text()
    assert "nearest" in Path("out/tables/settings.md").read_text().partition("| rounding")[2]
    assert main(["rerun", "out"]) == 0


def test_each_published_case_has_its_k_and_its_value(samples):
    words = ["problem=median", "instances=[rl1304,u1432]", f"data_dir={samples / 'tsplib'}"]
    cells = prepare_sweep(words, False, [], silence).cells
    planned = [(cell.entry.instance.name, cell.k, cell.entry.best_known_at(cell.k)) for cell in cells]
    rows = itertools.islice(read_data("tsplib.csv"), 18)
    assert planned == [(row["instance"], int(row["k"]), int(row["best_known"])) for row in rows]
    assert [cell.k for cell in prepare_sweep([*words, "k=7"], False, [], silence).cells] == [7, 7]
    assert [known.k for known in median.best_known() if known.bound is None] == [400, 50]
