import csv
import gzip
import io
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from harness import InputError, load
from harness.readers import text
from harness.system.resources import read_data
from tests.helpers import EXAMPLES, random_matrix

OPTIONS = {"distances.csv": {"radius": 5, "weights": "people"}}
SAMPLES = ["tiny_scp.txt", "tiny_rail.txt", "steiner.txt", "sets.dat", "pairs.csv", "matrix.csv", "distances.csv"]
reusing_the_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def read(content, name="file.txt", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load(name, **options)


def sets_of(instance):
    names = instance.names_of_columns(range(instance.n_columns))
    return {name: set(instance.names_of_rows(instance.rows_of(j))) for j, name in enumerate(names)}


def meaning(instance):
    weights = [1] * instance.n_rows if instance.weights is None else instance.weights.tolist()
    return sets_of(instance), dict(zip(instance.names_of_rows(range(instance.n_rows)), weights, strict=True))


def sample(name):
    return (EXAMPLES / "formats" / name).read_text(encoding="utf-8")


def test_the_examples_mean_what_the_manual_says():
    found = {name: meaning(read(sample(name), **OPTIONS.get(name, {}))) for name in SAMPLES}
    assert found["tiny_scp.txt"][0] == found["tiny_rail.txt"][0] == {1: {1, 2, 3}, 2: {2, 3, 4}, 3: {4, 5}, 4: {5}}
    assert found["steiner.txt"][0][7] == {3, 5, 6}
    assert found["sets.dat"][0] == {1: {"10", "20", "30"}, 2: {"20", "30", "40"}, 3: {"40", "50"}, 4: {"50"}}
    assert found["pairs.csv"][0]["Süd"] == {"café", "007", "NA"}
    assert found["pairs.csv"][1] == {"hall": 1.5, "café": 2, "007": 1, "NA": 4, "roof": 0.25}
    assert found["matrix.csv"][0] == {"login": {"auth"}, "search": {"index", "ranking"}, "checkout": {"auth", "cart"}}
    assert found["distances.csv"] == ({"Mill": {"A", "B"}, "Dock": {"B", "C"}}, {"A": 300, "B": 120, "C": 80})


SAVED_ANYHOW = {
    "bom": lambda s: s.encode("utf-8-sig"),
    "utf16": lambda s: s.encode("utf-16"),
    "utf16 without a mark": lambda s: s.encode("utf-16-be"),
    "cp1252": lambda s: s.encode("cp1252"),
    "crlf": lambda s: s.replace("\n", "\r\n"),
    "cr": lambda s: s.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "blank rows": lambda s: "\n" + s.replace("\n", "\n\n"),
    "gzip": lambda s: gzip.compress(s.encode()),
    "tabs": lambda s: re.sub("[, ]", "\t", s),
}
SAVED_BY_A_SPREADSHEET = {
    "semicolons and decimal commas": lambda s: s.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda s: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', s),
    "title": lambda s: "Survey of 2024\n\n" + s,
    "title with a comma": lambda s: "Survey, final\n" + s,
    "padded title": lambda s: "Survey,,,\n,,,\n" + s,
    "sep line": lambda s: "sep=;\n" + s.replace(",", ";"),
    "empty columns": lambda s: "".join(f",{line},,\n" for line in s.splitlines()),
    "spaces": lambda s: s.replace(",", " , "),
    "accents in two forms": lambda s: s.replace("é", "e\u0301", 1),
    "columns reversed": lambda s: "".join(",".join(line.split(",")[::-1]) + "\n" for line in s.splitlines()),
    "a column of remarks": lambda s: s.replace("\n", ",checked\n"),
    "repeated rows": lambda s: s + s.split("\n", 1)[1],
    "upper-case titles": lambda s: re.sub(
        "sensor|element|weight|site|point|distance|people", lambda m: m[0].upper(), s
    ),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_means_the_same_however_it_was_saved(name):
    options = OPTIONS.get(name, {})
    expected = meaning(read(sample(name), **options))
    for how, save in (SAVED_ANYHOW | (SAVED_BY_A_SPREADSHEET if name.endswith("csv") else {})).items():
        assert meaning(read(save(sample(name)), "é [1], a=b.CSV", **options)) == expected, how


@pytest.mark.parametrize("name", ["tiny_scp.txt", "tiny_rail.txt"])
@pytest.mark.parametrize("space", [" ", "\n"])
def test_line_breaks_mean_nothing_in_or_librarys_formats(name, space):
    assert meaning(read(space.join(sample(name).split()))) == meaning(read(sample(name)))


def test_names_stay_text():
    assert sets_of(read("7 007 1\n007 2 3\n")) == {1: {"7", "007", "1"}, 2: {"007", "2", "3"}}
    assert sets_of(read("set,element\n007,NA\n7,1.0\n7,1\n")) == {"007": {"NA"}, "7": {"1.0", "1"}}


def test_a_matrix_is_read_the_way_round_that_its_corner_or_the_option_says():
    assert sets_of(read("site,a,b\nx,1,0\ny,1,1\n")) == {"x": {"a"}, "y": {"a", "b"}}
    assert sets_of(read(",a,b\nx,1,0\ny,1,1\n")) == {"a": {"x", "y"}, "b": {"y"}}
    assert sets_of(read(",a,b\nx,1,0\ny,1,1\n", sets_in="rows")) == {"x": {"a"}, "y": {"a", "b"}}
    assert sets_of(read("1,0,0\n1,1,0\n")) == {1: {1, 2}, 2: {2}, 3: set()}


def test_weights_come_from_a_file_by_name_or_in_order():
    assert read(sample("matrix.csv"), weights=EXAMPLES / "formats" / "weights.csv").weights.tolist() == [5, 1, 2, 1]
    for content in ("1\n2.5\n3\n4\n0\n", "5;0\n4;4\n3;3\n2;2,5\n1;1\n", "weight\n1\n2,5\n3\n4\n0\n"):
        Path("w.txt").write_text(content)
        assert read(sample("tiny_scp.txt"), weights="w.txt").weights.tolist() == [1, 2.5, 3, 4, 0]


@pytest.mark.parametrize(
    ("content", "options", "line", "words"),
    [
        ("", {}, 1, "empty"),
        ("<!DOCTYPE html>\n<p>404</p>", {}, 1, "web page"),
        ("set,element\né,é\n".encode() + b"a,\xff\n", {}, 3, "not valid utf-8"),
        (b"PK\3\4....", {}, 1, "workbook"),
        (gzip.compress(b"1 2 3\n" * 99, mtime=0)[:-9], {}, 1, "gzip archive is cut off"),
        ("5 4\n1 1 1 1\n1 1\n2 1 2\n2 1", {}, 5, "ends after 2 of its 5 rows"),
        ("2 4\n1 1 1 1\n1 1\n2 1 9\n", {}, 4, "column 9 is out of the range 1 to 4"),
        ("2 4\n1 1 1 1\n1 1\n2 1 -2\n", {}, 4, "'-2' is not a whole number"),
        ("5 2\n1 3 1 2 3\n1 3 2 0 4\n", {}, 3, "row 0 is out of the range"),
        ("7 5\n1 2 3\n1 4 5\n1 6 7\n2 4 8\n2 5 7\n", {}, 5, "column 8 is out of the range"),
        ("2000000000 2000000000\n1 1 1\n", {}, 1, "past the limit"),
        ("1 2\n1 3\n2 3\n", {}, 3, "format=pairs"),
        ("set,element,weight\na,x,1\n\na,y,-2\n", {}, 4, "negative"),
        ("set,element,weight\na,x,1\na,y,\n", {}, 3, "weight is missing"),
        ("set,element,weight\na,x,1\na,y,nan\n", {}, 3, "not a number"),
        ("set,element,weight\na,x,1\nb,x,2\n", {}, 3, "weighs 2 here and 1 above"),
        ("set,element,weight\na,x,1\na,y", {}, 3, "cut off"),
        ('set,element\na,x\na,"y', {}, 3, "quotes"),
        ("set,element\na,x\n,y\n", {}, 3, "has no name"),
        ("set,element\n", {}, 1, "no rows"),
        ("set\telement\tweight\na\tx\t1,250\n", {}, 2, "decimal=point or decimal=comma"),
        ("red,apple\ngreen,pear\n", {}, 1, "header=yes or header=no"),
        ("site,point,distance\na,x,1\n", {}, 1, "needs a radius. Say radius="),
        ("site,point,distance\na,x,1\n", {"radius": 1, "weights": "distanse"}, 1, "Did you mean 'distance'"),
        ("element,a,b\nx,1,0\ny,2,1\nz,0,0\n", {}, 3, "'2' is not 0 or 1"),
        ("element,a,a\nx,1,0\n", {}, 1, "name of its own"),
    ],
)
def test_a_bad_file_gets_its_name_line_and_cause(content, options, line, words):
    with pytest.raises(InputError, match=f"^file.txt, line {line}: .*{re.escape(words)}"):
        read(content, **options)


def test_the_option_that_a_message_names_settles_it():
    assert sets_of(read("1 2\n1 3\n2 3\n", format="pairs", header=False)) == {"1": {"2", "3"}, "2": {"3"}}
    assert sets_of(read("1 2\n1 3\n", format="sets")) == {1: {"1", "2"}, 2: {"1", "3"}}
    assert read("set\telement\tweight\na\tx\t1,250\n", decimal="point").total == 1250
    assert read("set\telement\tweight\na\tx\t1,250\n", decimal="comma").total == 1.25
    assert sets_of(read("red,apple\ngreen,pear\n", header="no")) == {"red": {"apple"}, "green": {"pear"}}


def test_an_archive_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read(gzip.compress(b"1 2 3\n" * 200_000))


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def numbered(kind, matrix):
    m, n = matrix.shape
    if kind == "scp":
        return lines([(m, n), [1] * n, *([row.sum(), *np.flatnonzero(row) + 1] for row in matrix)])
    if kind == "rail":
        return lines([(m, n), *([1, column.sum(), *np.flatnonzero(column) + 1] for column in matrix.T)])
    return lines([(n, m), *(np.flatnonzero(row) + 1 for row in matrix)])


def matrix_for(kind, seed, m, n):
    if kind == "steiner":
        return np.random.RandomState(seed).rand(m, n).argsort(axis=1) < 3
    return random_matrix(seed, m, n, 0.4)


@pytest.mark.slow
@reusing_the_folder
@given(st.sampled_from(["scp", "rail", "steiner"]), st.integers(0, 999), st.integers(5, 12), st.integers(5, 12))
def test_numbered_formats_round_trip_and_no_cut_passes_for_another(kind, seed, m, n):
    matrix = matrix_for(kind, seed, m, n)
    content = numbered(kind, matrix)
    assert np.array_equal(read(content).to_sparse().toarray(), matrix)
    for space in re.finditer(r"\s", content.rstrip()):
        with pytest.raises(InputError, match="line"):
            read(content[: space.start()])


NAMES = st.lists(
    st.text("aé7,;\t\"'=|<& ", min_size=1, max_size=5).map(lambda s: f"n{s}."), min_size=2, max_size=5, unique=True
)


@reusing_the_folder
@given(NAMES, NAMES, st.integers(0, 999), st.sampled_from(",;\t"))
def test_named_formats_round_trip(sets, elements, seed, delimiter):
    matrix = random_matrix(seed, len(elements), len(sets), 0.6)
    assume(matrix.any(axis=0).all())
    expected = {name: {elements[i] for i in np.flatnonzero(matrix[:, j])} for j, name in enumerate(sets)}
    pairs = [(name, element) for name in sets for element in elements]
    tables = [
        ([("set", "element"), *(pair for pair in pairs if pair[1] in expected[pair[0]])], {}),
        ([("element", *sets), *((name, *row.astype(int)) for name, row in zip(elements, matrix, strict=True))], {}),
        ([("site", "point", "distance"), *((a, b, 2 if b in expected[a] else 2.5) for a, b in pairs)], {"radius": 2}),
    ]
    for rows, options in tables:
        csv.writer(file := io.StringIO(), delimiter=delimiter).writerows(rows)
        assert sets_of(read(file.getvalue(), **options)) == expected
    by_line = sets_of(read(lines(map(np.flatnonzero, matrix.T)), format="sets"))
    assert list(by_line.values()) == [set(map(str, np.flatnonzero(column))) for column in matrix.T]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_mutated_file_gives_an_instance_or_the_message(name):
    dice, outcomes = np.random.RandomState(0), set()
    pieces = [
        b"",
        b"",
        b"0",
        b"9" * 25,
        b"-",
        b" ",
        b"\n",
        b",",
        b";",
        b"\t",
        b'"',
        b".",
        b"\xff",
        b"\0",
        b"x",
        b"\xc2\xa0",
    ]
    for _ in range(600):
        content = sample(name).encode()
        for _ in range(dice.randint(1, 4)):
            at = dice.randint(len(content) + 1)
            content = content[:at] + pieces[dice.randint(len(pieces))] + content[at + dice.choice([0, 1, 5, 999]) :]
        try:
            instance = read(content, **OPTIONS.get(name, {}))
            outcomes.add(instance.coverage(range(instance.n_columns)) <= instance.total)
        except InputError as error:
            assert re.match(r"file.txt, line \d+: ", str(error)), content
            outcomes.add("message")
    assert outcomes == {True, "message"}


@pytest.mark.slow
def test_all_of_or_library_and_the_samples_load_with_their_shapes(orlib_folder, samples):
    rows = read_data("orlib_files.csv")
    assert len(rows) == 83
    for row in rows:
        instance = load(orlib_folder / f"{row['instance']}.txt")
        expected = tuple(int(row[key]) for key in ("rows", "columns", "nonzeros"))
        assert (instance.n_rows, instance.n_columns, instance.n_entries) == expected
    for name, sets in {"data.27": 27, "data.45": 45, "data.243": 243, "chess.dat": 3196}.items():
        assert load(samples / "samples" / name).n_columns == sets


@pytest.mark.parametrize("name", ["scp41.txt", "scpcyc06.txt", "rail516.txt", "samples/data.27"])
def test_a_real_file_cut_anywhere_is_refused(orlib_folder, samples, name):
    content = (samples / name if "/" in name else orlib_folder / name).read_bytes().rstrip()
    for end in np.unique(np.geomspace(2, len(content) - 8, 60).astype(int)):
        with pytest.raises(InputError, match="line"):
            read(content[:end])


def test_a_weights_file_may_have_its_weights_first():
    Path("w.csv").write_text("weight,element\n2,1\n3,2\n4,3\n5,4\n1,5\n")
    assert read(sample("tiny_scp.txt"), weights="w.csv").weights.tolist() == [2, 3, 4, 5, 1]
