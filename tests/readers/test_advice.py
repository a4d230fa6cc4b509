"""Following the advice of a refusal leads to a reading, and one of them is the right one."""

import csv
import itertools
import re
import shlex

import numpy as np
import pytest

from harness import InputError, solve
from harness.readers.options import ReadOptions
from harness.readers.reader import read_instance
from tests.helpers import EXAMPLES, ROOT
from tests.readers.test_assumptions import as_options

FIXTURES = ROOT / "tests" / "fixtures"
VALUE = r"""(?:'[^']*'|[^\s,]+(?:,\S[^\s,]*)*?)"""
FLAGS = re.compile(rf"(?:--[a-z-]+ {VALUE}(?=\.?(?:\s|$)|, ) ?)+")


def cases_of(folder):
    return [(folder, case) for case in csv.DictReader((FIXTURES / folder / "cases.csv").read_text().splitlines())]


def readings(path, options, steps=4):
    """Every instance that the messages lead to. Each piece of advice must lead to one."""
    try:
        instance = read_instance(path, ReadOptions(**options, spelling="--{} "))[0]
    except InputError as error:
        said = str(error).partition(" Say ")[2].partition(" Otherwise")[0].removesuffix(".")
        assert not (said and re.search(r"Correct it|Fill it in|Rename|delete the row", str(error))), error
        found = []
        for advice in FLAGS.findall(said) if steps else ():
            more = as_options(["5" if word == "R" else word for word in shlex.split(advice)])
            found += (led_to := readings(path, options | more, steps - 1))
            assert led_to, f"{advice} leads nowhere: {error}"
        return found
    others = [
        options | one.instead.flags for one in instance.source.assumptions if "R" not in one.instead.flags.values()
    ]
    return [instance, *(one for other in others if steps > 2 for one in readings(path, other, 2))]


@pytest.mark.parametrize(
    ("folder", "case"),
    [*cases_of("dead_ends"), *cases_of("unclear"), *cases_of("inputs")],
    ids=lambda one: str(one)[:40],
)
def test_the_messages_lead_to_the_right_reading(folder, case, monkeypatch):
    monkeypatch.chdir(FIXTURES / folder)
    file, *words = shlex.split(case["arguments"])
    k = int((options := as_options(words)).pop("k"))
    answers = (solve(one, k) for one in readings(FIXTURES / folder / file, options) if one.n_columns >= k)
    if case["objective"]:
        assert (float(case["objective"]), float(case["total"])) in ((one.objective, one.total) for one in answers)


@pytest.mark.parametrize("radius", [{}, {"radius": 5.0}], ids=["bare", "with a radius"])
def test_all_advice_on_our_sample_files_leads_to_a_reading(radius):
    folders = EXAMPLES / "formats", *(FIXTURES / name for name in ("inputs", "unclear", "dead_ends"))
    paths = [path for folder in folders for path in folder.iterdir() if path.name != "cases.csv"]
    assert sum(bool(readings(path, radius)) for path in paths) > len(paths) / 3


def test_a_pmed_graph_covers_along_shortest_paths_and_the_last_length_of_an_edge_counts(tmp_path):
    edges = np.random.default_rng(0).integers([1, 1, 0], [9, 9, 12], (30, 3))
    (path := tmp_path / "roads").write_text("8 30 2\n" + "\n".join(" ".join(map(str, one)) for one in edges))
    lengths = np.where(np.eye(8), 0, np.inf)
    for a, b, length in (edge for edge in edges if edge[0] != edge[1]):
        lengths[a - 1, b - 1] = lengths[b - 1, a - 1] = length
    for via, a, b in itertools.product(range(8), repeat=3):
        lengths[a, b] = min(lengths[a, b], lengths[a, via] + lengths[via, b])
    instance = read_instance(path, ReadOptions(format="pmed", radius=4))[0]
    assert (instance.to_sparse().toarray() == (lengths <= 4)).all()
    with pytest.raises(InputError, match="format=pmed to measure along shortest paths"):
        read_instance(path, ReadOptions(radius=4))


def test_a_column_of_costs_suggests_that_the_sets_are_the_rows(tmp_path):
    path = tmp_path / "tests.csv"
    path.write_text("name,seconds,login,search,cart\nsmoke,5,x,x,\nbrowse,12,,x,x\n")
    with pytest.raises(InputError, match=r"'seconds' is a column, .* Say --sets-in rows if the sets are the rows"):
        read_instance(path, ReadOptions(costs="seconds", spelling="--{} "))
    assert readings(path, {"costs": "seconds"})
