"""Files of the kinds that people bring: each is read rightly, or refused with advice that leads to a right reading."""

import csv
import json
import re
import shlex
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from harness import InputError, load, solve
from harness.readers import text
from tests.helpers import ROOT
from tests.readers.test_reader import meaning, read, sets_of

INPUTS = ROOT / "tests" / "fixtures" / "inputs"
AB = {"A": {"x", "y"}, "B": {"y", "z"}}
PATH = {"a": {"a", "b"}, "b": {"a", "b", "c"}, "c": {"b", "c", "d"}, "d": {"c", "d"}}
NUMBERED_PATH = {"1": {"1", "2"}, "2": {"1", "2", "3"}, "3": {"2", "3", "4"}, "4": {"3", "4"}}
BASKETS = {1: {"whole milk", "tea"}, 2: {"tea"}, 3: {"jam", "whole milk", "tea"}, 4: {"tea", "jam"}}
SURVEY = "".join(f"r{i},{20 + i},1,{i % 2},{int(i < 2)}\n" for i in range(6))
TEA = {"tea": {"r1", "r3", "r5"}, "jam": {"r0", "r1"}}


@pytest.mark.parametrize(
    "case", list(csv.DictReader((INPUTS / "cases.csv").read_text().splitlines())), ids=lambda c: c["case"]
)
def test_the_reference_cases(case, monkeypatch):
    monkeypatch.chdir(INPUTS)
    file, *words = shlex.split(case["arguments"])
    options = {flag[2:].replace("-", "_"): value for flag, value in zip(words[::2], words[1::2], strict=True)}
    k, options = int(options.pop("k")), options | ({"radius": float(options["radius"])} if "radius" in options else {})
    if "without titles" in case["case"]:
        options["format"] = "places"  # as its message advises
    if case["rule"] == "refuse":
        with pytest.raises(InputError):
            load(file, **options)
    else:
        found = solve(load(file, **options), k)
        assert (found.objective, found.total) == (int(case["objective"]), int(case["total"]))


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("site,point,covered\nA,x,yes\nA,y,Y\nA,z,no\nB,y,TRUE\nB,z,1\nB,x,NA\n", {}, AB),
        ("A,x,1\nA,y,1\nA,z,0\nB,x,0\nB,y,1\nB,z,1\n", {}, AB),
        ("site,point,urban\nA,x,0\nA,y,1\nB,y,1\nB,z,0\n", {}, AB),
        ("site,points\nA,x;y\nB,y; z\n", {"separator": ";"}, AB),
        ('respondent,age,likes\nx,31,A\ny,45,"A, B"\nz,22,B\nw,50,\n', {}, AB),
        (
            "site,point,minutes,km\nA,x,1,9\nA,y,2,9\nB,y,2,9\nB,z,0,9\nB,x,inf,1\n",
            {"radius": 2, "distance_column": "minutes"},
            AB,
        ),
        ("from,to,time,people\nx,A,1,5\ny,A,1,6\ny,B,1,6\nz,B,1,7\nx,B,9,5\n", {"radius": 2, "weights": "people"}, AB),
        ("zone,population,A,B,nearest\nx,1,1,9,1\ny,1,2,2,2\nz,9,NA,0,0\nAverage,1,1,1,1\n", {"radius": 2}, AB),
        ("site;x;y;z\nA;1,5;2;\nB;2,5;0;1\n", {"radius": 2, "sets_in": "rows", "format": "distances"}, AB),
        ('"A" "B"\n"x" 1 0\n"y" 1 1\n"z" 0 1\n', {}, AB),
        ("element A B\nx 1 0\ny 1 1\nz 0 1\n", {}, AB),
        ("name,A,B,Total\nx,1,0,1\ny,1,1,2\nz,0,1,1\n,2,2,4\n", {}, AB),
        ("name,A,B\nx,x,\ny,x,x\nz,,x\n", {}, AB),
        ("A,B\nx,y\ny,z\n", {"format": "lists"}, AB),
        ("A: x y\nB: y z\n", {}, AB),
        ("A: x, y\nB: y, z\n", {"format": "sets"}, AB),
        ("A|x|y\nB|y|z\n", {"format": "sets", "set_column": 1}, AB),
        ("A\tx,y\nB\ty,z\n", {"format": "sets", "delimiter": "tab"}, AB),
        ("x/A\ny/A/B\nz/B\n", {"format": "sets", "delimiter": "/", "sets_in": "columns"}, AB),
        ("A\thttp://a\tx\ty\t\nB\thttp://b\ty\tz\n", {}, AB),
        ("whole milk,tea\ntea\njam,whole milk,tea\ntea,jam\n", {}, BASKETS),
        ("Item 1;Item 2;Item 3\nwhole milk;tea;\ntea;;\njam;whole milk;tea\ntea;jam;\n", {"format": "sets"}, BASKETS),
        (f"id,age,complete,tea,jam\n{SURVEY}", {}, TEA),
        (f"id,age,ok,tea,jam\n{SURVEY}", {"items": "tea..jam"}, TEA),
        (f"id,age,ok,tea,jam\n{SURVEY}", {"items": ["t*", 5]}, TEA),
        ("Source,Target,Weight\na,b,1\nb,c,7\nc,d,2\n", {"format": "graph"}, PATH),
        ("% sym unweighted\n% 3 4 4\na b\nb c\nc d\n", {}, PATH),
        ("0\n1 2\n2 3\n3 4\n", {}, NUMBERED_PATH),
        ("1\n1 2\n2 3\n", {}, {"1": {"1", "2"}, "2": {"2", "3"}, "3": {"3"}}),
        ("c x\np ds 3 1\n1 2\n", {}, {1: {1, 2}, 2: {1, 2}, 3: {3}}),
        ("%%MatrixMarket matrix coordinate real general\n%\n3 2 3\n1 1 .5\n3 2 1\n2 2 0\n", {}, {1: {1}, 2: {3}}),
        ("1 0\n1 1\n0 1\n", {"format": "matrix"}, {1: {1, 2}, 2: {2, 3}}),
        ("2 3\n1 1 0\n0 1 0\n", {}, {1: {1}, 2: {1, 2}, 3: set()}),
        ("name,x,y\na,0,0\nb,0.3,0.4\nc,0.6,0.8\nd,0.9,1.2\n", {"radius": 0.5}, PATH),
        ("name;lon;lat\na;−1.111;0\nb;−1.121;0\nc;−1.131;0\nd;−1.141;0\n", {"radius": 1.2}, PATH),
        ('"# Undirected graph"\n"a","b"\n"b","c"\n"c","d"\n', {}, PATH),
        ("site,covers\nA,\"['x', 'y']\"\nB,\"['y', 'z']\"\nC,[]\n", {}, AB | {"C": set()}),
        ('site,covers\nA,"{1,2}"\nB,{3}\n', {}, {"A": {"1", "2"}, "B": {"3"}}),
        ("site,covers\nA,[ 1 12]\nB,[3]\n", {}, {"A": {"1", "12"}, "B": {"3"}}),
        ('site,cell\nA,"(1, 2)"\nA,"(1, 3)"\nB,"(1, 3)"\n', {}, {"A": {"(1, 2)", "(1, 3)"}, "B": {"(1, 3)"}}),
        ("site,point\nA,x\nA,y\nsite,point\nB,y\nB,z\n", {}, AB),
        ("site,point,distance\nA,x,0\nA,y,7\nB,y,2\nB,z,3\n", {"format": "pairs"}, AB),
        ("A = {x, y}\nB = {y, z}\n", {}, AB),
        ("[1, 2]\n[]\n[2, 3]\n", {}, {1: {"1", "2"}, 2: set(), 3: {"2", "3"}}),
        ("Respondent ID,A,B\nx,A,\ny,A,B\nz,,B\n", {}, AB),
        ("shop,area_no,area\nA,7,x\nA,8,y\nB,8,y\nB,9,z\n", {}, AB),
        ("Ort;Breite;Länge\na;0;1,11\nb;0;1,12\nc;0;1,13\nd;0;1,14\n", {"radius": 1.2}, PATH),
        ("respondent,likes\nx,A\ny,A|B\nz,B\n", {}, AB),
        ("Lat;Lng;Name\n0;179,99;a\n0;-180;b\n0;-179,99;c\n0,01;-179,99;d\n", {"radius": 1.2}, PATH),
    ],
)
def test_a_file_is_read_as_its_author_meant(content, options, expected):
    assert sets_of(read(content, **options)) == expected


@pytest.mark.parametrize(
    ("content", "options", "advice", "expected"),
    [
        ("site,point,q\nA,x,1\nA,y,1\nB,y,1\nB,z,1\nB,x,0\n", {}, {"covered_column": "q"}, AB),
        ("site,point,q\nA,x,1\nA,y,2\nA,z,7\nB,x,8\nB,y,2\nB,z,1\n", {}, {"radius": 2}, AB),
        ("origin,destination,time\nx,A,1\ny,A,1\ny,B,1\nz,B,1\n", {"radius": 2}, {"set_column": "destination"}, AB),
        ("origin,A,B\nx,1,9\ny,1,1\nz,9,1\n", {"radius": 2}, {"sets_in": "columns"}, AB),
        ("zone,A,B\nx,1.5,9\ny,1,1.5\nz,9,1\n", {}, {"radius": 2}, AB),
        ("site,points\nA,x;y\nB,w;z\n", {}, {"separator": "semicolon"}, {"A": {"x", "y"}, "B": {"w", "z"}}),
        ('test,covers\nA,"x, y"\nB,"y, z"\nC,w\n', {}, {"separator": "comma"}, AB | {"C": {"w"}}),
        *(
            (f'set,genes\nA,"x{mark}y"\nB,"y{mark}z"\nC,x\n', {}, {"separator": name}, AB | {"C": {"x"}})
            for name, mark in (("/", "/"), ("newline", "\n"), ("space", " "))
        ),
        ("Date,Order,Item\nMon,7,x\nMon,7,y\nMon,8,y\n", {}, {"set_column": "Order"}, {"7": {"x", "y"}, "8": {"y"}}),
        ("gene,pathway\nx,A\ny,A\ny,B\nz,B\n", {"header": "yes"}, {"set_column": "pathway"}, AB),
        ("site,point,n\nA,x,3\nA,y,1\nB,x,0\nB,y,2\nB,z,5\n", {}, {"covered_column": "n"}, AB),
        (
            "site,point,how\nA,x,covered\nA,y,covered\nB,x,not covered\nB,y,covered\nB,z,covered\n",
            {},
            {"covered_column": "how"},
            AB,
        ),
        ("0,1,2,3\n1,9,9,9\n9,9,1,1\n", {"radius": 2}, {"header": "yes"}, {"0": {1}, "1": set(), "2": {2}, "3": {2}}),
        ("id_1,id_2\n1,2\n2,3\n3,4\n", {}, {"format": "graph"}, NUMBERED_PATH),
        ("a\tpp\tb\nb\tpp\tc\nc\tpd\td\n", {"format": "graph"}, {"element_column": 3}, PATH),
        ("town,a,b,c,d\na,,,,\nb,1,,,\nc,7,1,,\nd,9,8,1,\n", {"radius": 2}, {"directed": "no"}, PATH),
        (f"id,age,ok,tea,jam\n{SURVEY}", {}, {"items": "tea,jam"}, TEA),
        ("source,target\na,b\nb,c\nc,d\n", {}, {"format": "graph"}, PATH),
        ("a b\nb c\nc d\n", {}, {"format": "graph"}, PATH),
        ("1 2\n2 3\n3 4\n", {}, {"format": "graph"}, NUMBERED_PATH),
        ("4\n1 2\n2 3\n3 4\n2 1\n", {}, {"format": "graph"}, NUMBERED_PATH),
        ("1 2 9\n2 1 9\n2 3 1\n3 4 1\n4 3 2\n", {}, {"format": "graph"}, NUMBERED_PATH),
        ("4 3\n1 2\n2 3\n3 4\n", {"format": "graph"}, {"header": "yes"}, NUMBERED_PATH),
        (
            "%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n",
            {},
            {"format": "matrix"},
            {1: set(), 2: {1}},
        ),
        ("name,X,Y\na,8.00,50\nb,8.01,50\nc,8.02,50\nd,8.03,50\n", {"radius": 1}, {"coordinates": "degrees"}, PATH),
    ],
)
def test_two_likely_readings_are_refused_with_the_flag_that_decides(content, options, advice, expected):
    [(flag, value)] = advice.items()
    with pytest.raises(InputError, match=f"{flag}=({value}|[A-Z])"):
        read(content, **options)
    assert sets_of(read(content, **options, **advice)) == expected


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("code,e,n\na,5301,1807\nb,5302,1801\nc,5309,1805\n", {"radius": 5}, "format=places for coordinates"),
        ("site,point,note\nA,x,\nA,y,too far\nB,y,\n", {"covered_column": "note"}, "which words of 'note' mean yes"),
        ("site,point,time\nA,x,00:20\nA,y,00:05\nB,x,00:07\n", {"radius": 5}, "'00:20' is not a number"),
        ('*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', {"format": "sets"}, "Pajek"),
    ],
)
def test_what_would_be_misread_is_refused(content, options, words):
    with pytest.raises(InputError, match=words):
        read(content, **options)


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("1 2 3\n2 4 5 6\n", {"directed": True}),
        ("zone,A,B\nx,1,9\ny,1,1\n", {"radius": 2, "directed": False}),
        ("set,element\na,x\n", {"sheet": 1}),
        ("set,element\na,x\n", {"radius": 1}),
        ("set,element\na,x\n", {"weight_column": "people"}),
        ("p edge 2 1\ne 1 2\n", {"radius": 1}),
        ("p edge 2 1\ne 1 2\n", {"format": "sets"}),
        ("name,lon,lat\na,1,2\n", {"radius": 1, "distance_column": "lat"}),
    ],
)
def test_an_option_that_cannot_apply_is_an_error(content, option):
    with pytest.raises(InputError):
        read(content, **option)


@pytest.mark.parametrize(
    "weights",
    [
        "fid,people,code\n1,5,x\n2,6,y\n3,7,z\n,18,\n",
        "Census\n\nname;people\nEngland;18\nz;7\ny;6\nx;5\nSource: a census;\n",
        "x 5\nSubtotal 5\ny 6\nz 7\n",
        "5\n6\n7\n18\n",
    ],
)
def test_a_weights_file_loses_its_totals_and_notes(weights):
    Path("w.txt").write_text(weights)
    assert meaning(read("site,point\nA,x\nA,y\nB,z\n", weights="w.txt"))[1] == {"x": 5, "y": 6, "z": 7}


def test_amounts_are_not_taken_for_numbered_names_and_a_list_of_them_goes_by_the_vertices_numbers():
    pairs = "site,point\nA,3\nA,1\nB,2\n"
    Path("w.txt").write_text("people,id\n3,1\n1,2\n2,3\n")
    assert meaning(read(pairs, weights="w.txt"))[1] == {"1": 3, "2": 1, "3": 2}
    Path("w.txt").write_text("5\n6\n7\n")
    assert meaning(read("3 10\n2 3\n", format="graph", weights="w.txt"))[1] == {"2": 5, "3": 6, "10": 7}


def test_what_is_left_out_is_named(capsys):
    read(f"Our survey\nid,age,complete,tea,jam\n{SURVEY}Total,135,6,3,2\n", verbose=True)
    told = capsys.readouterr().err.splitlines()
    assert told[1] == "Sets: tea, jam; elements: r0, r1, r2, ..."
    assert told[2] == "Left out: the line 'Our survey'; the row 'Total'; 'age'; 'complete'."


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return book


def test_a_workbook_is_read_by_its_sheets():
    workbook(times=[["Minutes"], [], ["zone", "A", "B"], [7, 1.125, None], [8, 2, 0]], people=[[7, 30], [8, 2.5]])
    with pytest.raises(InputError, match="has the sheets times, people"):
        load("book.xlsx", radius=2)
    instance = load("book.xlsx", radius=2, sheet="times", weights="book.xlsx#people")
    assert meaning(instance) == ({"A": {"7", "8"}, "B": {"8"}}, {"7": 30, "8": 2.5})


def test_the_limits_hold_for_a_workbook_and_a_radius_that_joins_everything(monkeypatch):
    book = workbook(one=[["set", "element"], ["a", "x"]])
    book["one"]["XFD1048576"] = 1
    book.save("book.xlsx")
    with pytest.raises(InputError, match="Delete stray cells"):
        load("book.xlsx")
    monkeypatch.setattr(text, "MAX_BYTES", 2**20)
    with zipfile.ZipFile("book.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", " " * 2**21)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        load("book.xlsx")
    with pytest.raises(InputError, match="400,000,000 pairs"):
        read("lon,lat\n" + "".join(f"{i / 1e4},50\n" for i in range(20_000)), radius=5000)


def test_geojson_sites_reach_what_the_haversine_formula_says():
    points, sites = (np.random.default_rng(n).uniform((-180, -90), (180, 90), (n, 2)) for n in (300, 20))
    for name, places in (("points", points), ("sites", sites)):
        features = [{"geometry": {"type": "Point", "coordinates": one}, "properties": None} for one in places.tolist()]
        Path(f"{name}.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    (x, y), (u, v) = np.radians(points).T[:, :, None], np.radians(sites).T
    km = 2 * 6371.0088 * np.arcsin(np.sqrt(np.sin((y - v) / 2) ** 2 + np.cos(y) * np.cos(v) * np.sin((x - u) / 2) ** 2))
    assert np.array_equal(load("points.json", sites="sites.json", radius=4000).to_sparse().toarray(), km <= 4000)


@pytest.mark.parametrize("name", ["graph.col", "graph.mtx", "hitting.hgr"])
def test_a_file_that_states_its_length_is_refused_when_cut(name):
    content = (INPUTS / name).read_text()
    for end in [line.start() for line in re.finditer("\n", content.rstrip())][-4:]:
        with pytest.raises(InputError, match="cut off"):
            read(content[:end])


def test_san_francisco_and_brighton_give_their_known_answers(samples, monkeypatch):
    monkeypatch.chdir(samples / "samples")
    households = load("sf_distances.csv", radius=5000, weights="sf_tracts.csv", weight_column="HOUSEHOLDS")
    places = load("sf_tracts.csv", sites="sf_sites.csv", radius=2, weights="POP2000")
    assert [solve(one, 4).objective for one in (households, places)] == [359_436, 474_517]
    brighton = solve(load("brighton_seconds.csv", radius=360, weights="brighton_demand.csv"), "1..6")
    assert [one.objective for one in brighton] == [99_388, 189_074, 221_225, 244_069, 251_038, 254_179]
