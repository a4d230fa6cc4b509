"""A guess travels with the answer, and advice leads to a reading."""

import csv
import json
import re
import shlex
import warnings
from pathlib import Path

import openpyxl
import pytest

from harness import AssumptionWarning, InputError, load, solve
from tests.helpers import EXAMPLES, ROOT, cli
from tests.readers.test_reader import read, sets_of

UNCLEAR = ROOT / "tests" / "fixtures" / "unclear"
SIDES = UNCLEAR / "sides_by_position.csv"


def as_options(words):
    options = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
    return options | ({"radius": float(options["radius"])} if "radius" in options else {})


def answers(file, options):
    """The first answer, and those that its assumptions or its refusal lead to."""
    k = int(options["k"])
    try:
        found = solve(load(UNCLEAR / file, **{key: one for key, one in options.items() if key != "k"}), k)
    except InputError as error:
        return None, [dict([advice]) for advice in re.findall(r"(\w+)=(\w+)", str(error))]
    return (found.objective, found.total), [as_options(one["instead"]) for one in found.assumptions]


@pytest.mark.parametrize(
    "case", list(csv.DictReader((UNCLEAR / "cases.csv").read_text().splitlines())), ids=lambda c: c["case"]
)
def test_an_unclear_file_is_read_rightly_or_says_how(case):
    file, *words = shlex.split(case["arguments"])
    first, others = answers(file, as_options(words))
    if case["rule"] == "refuse":
        assert first is None
    else:
        if first is None:  # advice may raise one more question
            others += [one | more for one in others for more in answers(file, as_options(words) | one)[1]]
        led_to = [answers(file, as_options(words) | other)[0] for other in others if case["rule"] == "either"]
        assert (int(case["objective"]), int(case["total"])) in [first, *led_to]


def test_clean_files_need_no_assumption():
    for path in set((EXAMPLES / "formats").iterdir()) - {EXAMPLES / "formats" / "weights.csv"}:
        radius = {"radius": 5} if path.stem in ("places", "times", "distances") else {}
        assert solve(load(path, strict=True, **radius), 1).assumptions == []


@pytest.mark.slow
def test_a_guess_is_in_the_text_the_json_the_page_the_captions_and_a_warning():
    asked, assumed = (SIDES, "--radius", 8, "--k", 2), "the sets to choose from are in 'village'"
    printed = cli("solve", *asked, "-o", "plan").stdout
    assert f"optimal, if the file was read rightly.\nAssumed: {assumed}" in printed
    assert "Assumed: the sets" in Path("plan/report.html").read_text()
    [guess] = json.loads(cli("solve", *asked, "--json").stdout)["assumptions"]
    assert json.loads(cli("solve", *asked, *guess["instead"], "--strict", "--json").stdout)["assumptions"] == []
    assert "--set-column village" in cli("solve", *asked, "--strict", status=2).stderr
    cli("instances=files", f"instances.path={SIDES}", "instances.radius=8", "k=2", "solver=greedy", "output_dir=out")
    assert assumed in Path("out/tables/results.md").read_text()
    with pytest.warns(AssumptionWarning, match="set_column=clinic"):
        load(SIDES, radius=8)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("% c\n3 1 011\n5 2 9\n% c\n6 1 9\n7\n", {}, {1: {1, 2}, 2: {1, 2}, 3: {3}}),
        ("4 1\n\n3\n2\n", {"format": "metis"}, {1: {1}, 2: {2, 3}, 3: {2, 3}, 4: {4}}),
        ("p edge 2 1\nd 2 L2\nx MAX_LENGTH 3\ne 1 2\n", {}, {1: {1, 2}, 2: {1, 2}}),
        ("A\tB\n\t\nx\ty\ny\n", {"format": "gmx"}, {"A": {"x", "y"}, "B": {"y"}}),
        ("who,tea,jam\nx,2,1\ny,1,\n", {"tick": 1}, {"tea": {"y"}, "jam": {"x"}}),
        ("who,tea,jam\nx,Often,Never\ny,often,Often\n", {"tick": "Often"}, {"tea": {"x", "y"}, "jam": {"y"}}),
        ("id,Q,\n,a,b\nx,1,0\ny,0,1\n", {"header_rows": 2, "items": "a,b"}, {"Q / a": {"x"}, "Q / b": {"y"}}),
    ],
)
def test_general_flags_and_further_formats(content, options, expected):
    assert sets_of(read(content, **options)) == expected


@pytest.mark.parametrize("options", [{}, {"format": "hypergraph"}])
def test_a_weighted_hmetis_file_is_refused(options):
    with pytest.raises(InputError, match="hMETIS file with weights"):
        read("2 4 1\n7 1 2\n3 2 3 4\n", **options)


def test_a_flag_that_does_not_parse_is_not_advised():
    with pytest.raises(InputError, match="Say format=graph for edges") as caught:
        read("a b\nb c\nc d\n")
    with pytest.raises(InputError) as caught:
        read("0.5 a\n")
    assert "format=places" not in str(caught.value)


def test_a_formula_without_a_value_is_an_error_only_where_it_is_used():
    book = openpyxl.Workbook()
    for row in (["zone", "A", "B"], ["x", 1, "=B2*2"], ["y", 3, "=B3*2"]):
        book.active.append(row)
    book.save("book.xlsx")
    with pytest.raises(InputError, match=r"line 2: .*computes its formulas"):
        load("book.xlsx", radius=2)
    assert sets_of(load("book.xlsx", radius=2, items="A")) == {"A": {"x"}}


def test_geojson_keeps_its_system_and_is_cut_at_the_antimeridian():
    with warnings.catch_warnings(action="ignore"):
        solve(load(UNCLEAR / "web_mercator.geojson", radius=3000), 1, output_dir="projected")
    assert "3857" in str(json.loads(Path("projected/reach.geojson").read_text())["crs"])
    solve(read("name,lon,lat\nfiji,179.9,-17\npole,10,89.9\n", radius=50), 2, output_dir="far")
    shapes = {
        one["properties"]["set"]: one["geometry"]
        for one in json.loads(Path("far/reach.geojson").read_text())["features"]
    }
    for shape in shapes.values():
        assert shape["type"] == "MultiPolygon" and all(
            abs(x) <= 180 for [ring] in shape["coordinates"] for x, _ in ring
        )
    assert all(abs(x) > 179 for [ring] in shapes["fiji"]["coordinates"] for x, _ in ring)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("5 5\n1 2 2 3\n1 2 1 2\n1 3", {}),  # a cut-off rail file, which has the counts of a METIS graph
        ("1,2,3\n4,5,6\nsite,point\n", {}),
        ("% a comment", {"format": "metis"}),
    ],
)
def test_a_damaged_file_is_refused_with_a_message(content, options):
    with pytest.raises(InputError):
        read(content, **options)


def test_a_workbook_that_lost_its_middle_is_refused_as_damaged():
    book = openpyxl.Workbook()
    book.active.append(["set", "element"])
    book.save("whole.xlsx")
    content = Path("whole.xlsx").read_bytes()
    Path("cut.xlsx").write_bytes(content[:500] + content[1500:])
    with pytest.raises(InputError, match="damaged"):
        load("cut.xlsx")
