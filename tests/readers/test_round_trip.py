"""A random problem, written in any format and dialect, reads back the same or is refused."""

import csv
import gzip
import io
import random
from collections import Counter

import pytest

from harness import InputError
from tests.readers.test_reader import read, sets_of

STYLES = ["{}{}", "{} no {}", "{}-{}é", "0{1}{1}", "St. {}'s {}"]


def problem(dice):
    style = dice.choice(STYLES)
    sets = [style.format("S", j + 1) for j in range(dice.randint(2, 7))]
    elements = [style.format("e", i + 11) for i in range(dice.randint(4, 14))]
    covers = {name: set(dice.sample(elements, dice.randint(1, len(elements) - 1))) for name in sets}
    return covers, elements


def tables(covers, elements, dice):
    """Each as rows, and the options that a user would give unasked."""
    site, point = dice.choice([("site", "point"), ("Facility ID", "Tract"), ("test", "requirement")])
    yes, no = dice.choice([(1, 0), ("yes", "no"), ("TRUE", "FALSE"), ("x", ""), (1, "NA"), ("1.0", "0.0")])
    grid = [(name, element, element in members) for name, members in covers.items() for element in elements]
    far = lambda: dice.choice(["", "NA", "inf", 7.5, 12])  # noqa: E731
    near = lambda: dice.choice([0, 1, 2.25, 5])  # noqa: E731
    corner = dice.choice([point, "", "name", "respondent"])
    wide = lambda inside, outside: [[e, *(inside() if e in covers[s] else outside() for s in covers)] for e in elements]  # noqa: E731
    return {
        "pairs": ([(site, point), *((s, e) for s, e, inside in grid if inside)], {}),
        "pairs turned": ([(point, "note", site), *((e, "ok", s) for s, e, inside in grid if inside)], {}),
        "flagged": (
            [(site, point, dice.choice(["covered", "z"])), *((s, e, yes if i else no) for s, e, i in grid)],
            {},
        ),
        "long": (
            [(site, point, dice.choice(["distance", "mins"])), *((s, e, near() if i else far()) for s, e, i in grid)],
            {"radius": 5},
        ),
        "wide": ([(corner, *covers), *wide(near, far)], {"radius": 5}),
        "matrix": ([(corner, *covers), *wide(lambda: yes, lambda: no)], {}),
        "matrix turned": (
            [(site, *elements), *((s, *(yes if e in covers[s] else no for e in elements)) for s in covers)],
            {},
        ),
        "survey": (
            [
                (corner, *covers, "age", "town"),
                *([*row, dice.randint(18, 90), "Hove"] for row in wide(lambda: yes, lambda: no)),
            ],
            {},
        ),
        "several": (
            [("respondent", "likes"), *((e, ";".join(s for s in covers if e in covers[s])) for e in elements)],
            {},
        ),
        "named sets": (
            [(name, *sorted(members)) for name, members in covers.items()],
            {"format": "sets", "set_column": 1},
        ),
    }


def saved(rows, dice):
    file = io.StringIO()
    dialect = {"delimiter": dice.choice(",;\t|"), "lineterminator": dice.choice(["\n", "\r\n"])}
    csv.writer(file, quoting=dice.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), **dialect).writerows(rows)
    content = file.getvalue().encode(dice.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if dice.random() < 0.2 else content


def test_tables_read_back_the_same_or_are_refused():
    refused, count = Counter(), 250
    for seed in range(count):
        dice = random.Random(seed)
        covers, elements = problem(dice)
        for name, (rows, options) in tables(covers, elements, dice).items():
            try:
                assert sets_of(read(saved(rows, dice), **options)) == covers, (seed, name, rows)
            except InputError:
                refused[name] += 1
    assert max(refused.values(), default=0) < count / 4, refused


@pytest.mark.parametrize("seed", range(12))
def test_graphs_and_hitting_sets_read_back_the_same(seed):
    dice = random.Random(seed)
    n = dice.randint(4, 12)
    edges = sorted({(v, dice.randint(1, v - 1)) for v in range(2, n + 1) for _ in range(2)})
    covers = {v: {v} | {end for edge in edges if v in edge for end in edge} for v in range(1, n + 1)}
    space = dice.choice([" ", "\t", "  "])
    lines = [f"{a}{space}{b}\n" for a, b in edges]
    files = [
        ["c made up\n", f"p edge {n} {len(edges)}\n", *(f"e {line}" for line in lines)],
        ["%%MatrixMarket matrix coordinate pattern symmetric\n", f"{n} {n} {len(edges)}\n", *lines],
        ["# Undirected graph\n", *lines],
        ["0\n", *lines],
        [f"p hs {n} {n}\n", *(space.join(map(str, members)) + "\n" for members in covers.values())],
        [f"{v}\thttp://a\t" + "\t".join(map(str, members)) + "\n" for v, members in covers.items()],
    ]
    for file in files:
        assert {int(v): set(map(int, members)) for v, members in sets_of(read("".join(file))).items()} == covers, file
