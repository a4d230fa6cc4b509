"""A random problem, written in any format and dialect, reads back the same unless the file is ambiguous."""

import csv
import gzip
import io
import random

import pytest

from harness import InputError
from tests.readers.test_reader import read, sets_of

SEED_COUNT = 250
NAME_STYLES = ["{}{}", "{} no {}", "{}-{}é", "0{1}{1}", "St. {}'s {}"]


def random_problem(rng):
    """Return the elements that each set covers, by the set's name, and the names of all elements."""
    style = rng.choice(NAME_STYLES)
    sets = [style.format("S", j + 1) for j in range(rng.randint(2, 7))]
    elements = [style.format("e", i + 11) for i in range(rng.randint(4, 14))]
    covers = {name: set(rng.sample(elements, rng.randint(1, len(elements) - 1))) for name in sets}
    return covers, elements


def tables_of(covers, elements, rng):
    """Return the problem in ten layouts, by name. Each has its rows, and the options that a user would give unasked."""
    site, point = rng.choice([("site", "point"), ("Facility ID", "Tract"), ("test", "requirement")])
    yes, no = rng.choice([(1, 0), ("yes", "no"), ("TRUE", "FALSE"), ("x", ""), (1, "NA"), ("1.0", "0.0")])
    corner = rng.choice([point, "", "name", "respondent"])
    all_pairs = [(name, element) for name in covers for element in elements]
    covered_pairs = [(name, element) for name, element in all_pairs if element in covers[name]]

    def mark(name, element):
        return yes if element in covers[name] else no

    def distance(name, element):
        return rng.choice([0, 1, 2.25, 5] if element in covers[name] else ["", "NA", "inf", 7.5, 12])

    def long_table(header, cell):
        return [(site, point, header), *((name, element, cell(name, element)) for name, element in all_pairs)]

    def wide_table(cell):
        return [(corner, *covers), *((element, *(cell(name, element) for name in covers)) for element in elements)]

    def survey():
        header, *rows = wide_table(mark)
        return [(*header, "age", "town"), *((*row, rng.randint(18, 90), "Hove") for row in rows)]

    turned_matrix = [(name, *(mark(name, element) for element in elements)) for name in covers]
    answers = [(element, ";".join(name for name in covers if element in covers[name])) for element in elements]
    named_sets = [(name, *sorted(members)) for name, members in covers.items()]
    return {
        "pairs": ([(site, point), *covered_pairs], {}),
        "pairs turned": ([(point, "note", site), *((element, "ok", name) for name, element in covered_pairs)], {}),
        "flagged": (long_table(rng.choice(["covered", "z"]), mark), {}),
        "long": (long_table(rng.choice(["distance", "mins"]), distance), {"radius": 5}),
        "wide": (wide_table(distance), {"radius": 5}),
        "matrix": (wide_table(mark), {}),
        "matrix turned": ([(site, *elements), *turned_matrix], {}),
        "survey": (survey(), {}),
        "several": ([("respondent", "likes"), *answers], {}),
        "named sets": (named_sets, {"format": "sets", "set_column": 1}),
    }


def save_in_random_dialect(rows, rng):
    """Return the rows as the bytes of a file, with a random delimiter, line end, quoting, encoding and compression."""
    file = io.StringIO()
    dialect = {"delimiter": rng.choice(",;\t|"), "lineterminator": rng.choice(["\n", "\r\n"])}
    csv.writer(file, quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), **dialect).writerows(rows)
    content = file.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(content) if rng.random() < 0.2 else content


def random_files(seed):
    """Return a random problem's sets, and for each layout by name its rows, the saved file and the options."""
    rng = random.Random(seed)
    covers, elements = random_problem(rng)
    tables = tables_of(covers, elements, rng)
    return covers, {
        name: (rows, save_in_random_dialect(rows, rng), options) for name, (rows, options) in tables.items()
    }


def line_of_ambiguous_blank(rows):
    """Return the line of the first blank cell that makes the table ambiguous, or None if the table is not ambiguous.

    Where some cell lists several names, a blank cell is an empty list. But a table of two columns in which no cell
    does is also a plain table of pairs. A blank may then mean "none", or it may be a name that was lost.
    """
    if any(len(row) != 2 or ";" in row[1] for row in rows):
        return None
    return next((line for line, row in enumerate(rows, 1) if row[1] == ""), None)


@pytest.mark.slow
def test_tables_read_back_the_same_unless_they_are_ambiguous():
    for seed in range(SEED_COUNT):
        covers, files = random_files(seed)
        for name, (rows, content, options) in files.items():
            try:
                instance = read(content, **options)
            except InputError as error:
                line = line_of_ambiguous_blank(rows)
                assert line is not None, f"a clear file was refused: {seed=}, {name=}, {rows=}"
                assert f"line {line}: the set has no name" in str(error), (seed, name, rows)
            else:
                assert sets_of(instance) == covers, (seed, name, rows)


@pytest.mark.parametrize("seed", range(12))
def test_graphs_and_hitting_sets_read_back_the_same(seed):
    rng = random.Random(seed)
    n = rng.randint(4, 12)
    edges = sorted({(v, rng.randint(1, v - 1)) for v in range(2, n + 1) for _ in range(2)})
    covers = {v: {v} | {end for edge in edges if v in edge for end in edge} for v in range(1, n + 1)}
    space = rng.choice([" ", "\t", "  "])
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
