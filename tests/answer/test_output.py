import json
import math
from pathlib import Path

import pandas as pd
import pytest

from harness import InputError, Instance, load, solve
from tests.folders import NASTY
from tests.helpers import cli
from tests.report.test_page import open_page  # noqa: F401

NAMES = [*NASTY[:6], "</script><script>alert(1)</script>", "a; b"]


@pytest.fixture
def places():
    frame = pd.DataFrame({"name": NAMES, "lon": [0, 0.01, 0.02, 0.03, 0.04, 0.5, 0.51, 1], "lat": 0.0})
    frame.assign(people=[5, 2, 3, 4, 6, 7, 9, 1], rent=[9, 1, 9, 1, 9, 9, 2, 9]).to_csv("places.csv", index=False)
    return "solve", "places.csv", "--radius", 1.2, "--weights", "people", "--costs", "rent", "--output-dir", "out"


def test_the_files_say_who_covers_whom_the_nearest_first(places):
    answer = json.loads(cli(*places, "--only", NAMES[1], "--only", NAMES[2], "--json").stdout)
    chosen, elements = (pd.read_csv(f"out/{name}.csv", keep_default_na=False) for name in ("chosen", "elements"))
    assert chosen[["set", "cost", "adds", "alone"]].to_numpy().tolist() == [[NAMES[1], 1, 10, 5], [NAMES[2], 9, 4, 4]]
    one, other = NAMES[1:3]
    assert elements["sets"].tolist() == [one, f"{one}; {other}", f"{other}; {one}", other, "", "", "", ""]
    assert elements["element"][0] == "'=1+1" and elements.query("covered")["weight"].sum() == answer["objective"] == 14
    degree = math.radians(6371.0088)
    assert float(elements["distance"][0]) == pytest.approx(0.01 * degree)
    [ring] = json.loads(Path("out/reach.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    assert [math.hypot(x - 0.01, y) * degree for x, y in ring] == pytest.approx([1.2] * 49, rel=1e-4)
    assert [
        one["properties"]["element"] for one in json.loads(Path("out/elements.geojson").read_text())["features"]
    ] == NAMES


@pytest.mark.slow
def test_the_page_draws_its_map_and_keeps_names_as_text(places, open_page):  # noqa: F811
    cli(*places, "--k", "1..3", "--budget", 4)
    page = open_page(Path("out").resolve())
    assert "3 sets cover 36 of 37 (97.30%), at a cost of 4" in page.inner_text(".finding")
    assert page.locator("#chosen td:first-child").all_inner_texts() == [NAMES[6], NAMES[3], NAMES[1]]
    assert page.locator("#curve circle").count() == page.locator("#by_k tbody tr").count() == 3
    x, y = page.evaluate("[toCanvasX(mapData.x[7]), toCanvasY(mapData.y[7])]")
    page.hover("canvas", position={"x": x, "y": y})
    assert page.inner_text("#pointed") == "a; b, weight 1: left out"
    red, _, blue, _ = page.evaluate(f"[...context.getImageData({x}, {y}, 1, 1).data]")
    assert red > 150 > blue


def test_only_an_earlier_answer_is_written_over(places):
    solve(load("places.csv", radius=1), 2, output_dir="out")
    solve(Instance.from_sets([[1], [2]]), 1, output_dir="out")
    assert {path.name for path in Path("out").iterdir()} == {"chosen.csv", "elements.csv", "report.html"}
    Path("elements.csv").write_text("mine")
    with pytest.raises(InputError, match="would be lost"):
        solve(Instance.from_sets([[1], [2]]), 1, output_dir=".")
    assert Path("elements.csv").read_text() == "mine"


def test_a_notebook_gets_a_table_and_frames():
    instance = Instance.from_sets({"<b>": [1, 2], "c": [3]})
    found, series = solve(instance, 1), solve(instance, range(1, 3))
    assert "&lt;b&gt;" in found._repr_html_() and "<b>" not in series._repr_html_()
    assert found.chosen_frame()["set"].tolist() == ["<b>"] and found.elements_frame()["covered"].tolist() == [1, 1, 0]
    assert series.to_frame()["objective"].tolist() == [2, 3]


def test_a_budget_that_buys_nothing_says_so(places):
    assert "No set fits the budget: the cheapest costs 1." in cli(*places, "--budget", 0.5).stdout
    assert pd.read_csv("out/chosen.csv").empty
