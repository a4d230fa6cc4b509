"""A line that counts a table's rows and columns must agree with the table."""

from pathlib import Path

import numpy as np
import pytest

from harness import InputError
from harness.instances.median import read_file
from harness.readers.options import ReadOptions


def write(above, rows, columns, numbered=False, delimiter=" "):
    numbers = np.random.default_rng(1).integers(10, 99, (rows, columns))
    lines = [delimiter.join(map(str, [i] * numbered + row)) for i, row in enumerate(numbers.tolist(), 1)]
    Path("a.txt").write_text("\n".join([above, *lines, ""]))
    return numbers


def distances(**options):
    return read_file(Path("a.txt"), ReadOptions(**options)).instance.distances


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize(
    ("above", "rows", "columns"),
    [
        ("FILE: town\n8 8 0", 8, 9),
        ("8", 8, 9),
        ("8 12", 8, 13),
        ("8 7 0", 8, 8),
        ("n=8 m=8", 8, 9),
        ("8 2", 8, 9),
        ("8 warehouses and 9 cities", 8, 10),
    ],
)
def test_opening_costs_are_named_and_the_advice_leaves_them_out(above, rows, columns, numbered, delimiter):
    numbers = write(above, rows, columns, numbered, delimiter)
    items = f"{2 + numbered}..{columns + numbered}"
    with pytest.raises(
        InputError, match=f"seems to count the table.*opening cost.*items={items} sets_in=rows"
    ) as refusal:
        distances()
    assert "coordinates" not in str(refusal.value)
    assert (distances(items=items, sets_in="rows") == numbers[:, 1:].T).all()


@pytest.mark.parametrize(("above", "rows", "columns"), [("8 8", 7, 8), ("8 8", 9, 8), ("8", 9, 8), ("9 6", 9, 12)])
def test_any_other_disagreement_is_refused_unless_the_line_is_skipped(above, rows, columns):
    numbers = write(above, rows, columns)
    with pytest.raises(InputError, match=f"has {rows} rows of {columns} distances.*skip_lines=1"):
        distances()
    assert (distances(skip_lines=1) == numbers).all()


@pytest.mark.parametrize(
    ("above", "rows", "columns"), [("8 8 0", 8, 8), ("8 3", 8, 8), ("6 9", 9, 6), ("12", 12, 5), ("Table 4", 8, 9)]
)
def test_a_table_that_agrees_is_read(above, rows, columns):
    numbers = write(above, rows, columns)
    assert (distances() == numbers).all()


def test_a_list_of_distances_that_lacks_a_counted_site_is_refused():
    rows = [f"s{site},c{client},{site + client}" for site in range(4) for client in range(6)]
    Path("a.txt").write_text("\n".join(["4 6", "site,client,distance", *rows]))
    assert distances().shape == (6, 4)
    Path("a.txt").write_text("\n".join(["4 6", "site,client,distance", *rows[:-6]]))
    with pytest.raises(InputError, match="has 3 sites and 6 clients"):
        distances()


def test_numbered_coordinates_that_pass_for_a_list_of_distances_get_advice_that_reads_them():
    write("", 12, 2, numbered=True)
    with pytest.raises(InputError, match="format=places"):
        distances()
    assert distances(format="places").shape == (12, 12)


def test_a_graph_with_fewer_edges_than_it_counts_is_refused_for_that():
    Path("a.txt").write_text("5 6 2\n1 2 7\n2 3 4\n3 4 9\n4 5 3\n1 5 8\n")
    with pytest.raises(InputError, match="has 5 edges and promises 6"):
        distances()
