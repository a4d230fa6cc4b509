"""Programs on p-median and on users' problems: the files that they get, and how their answers are judged."""

import itertools
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from harness import InputError, SubsetProblem, tune
from harness.instances.entry import entry_for_user_instance
from harness.sweep.prepare import prepare_sweep
from harness.system.console import silence
from solvers.problems.median.instance import MedianInstance
from solvers.usercode.program_output import ProgramOutput
from tests.helpers import own
from tests.rerun.helpers import again, contents, sent_away, swept
from tests.solvers.usercode.test_programs import program

# Five vertices on a line, at 0, 1, 3, 7 and 15
GRAPH = b" 5 4 2\r\n1 2 1\r\n2 3 2\r\n3 4 4 \r\n4 5 8\r\n"
MEDIAN = "problem=median", "instances=files", "instances.path=line.txt"
SUMS = """
    def read(path, scale=1):
        numbers = [scale * int(word) for word in path.read_text().split()]
        return {"n": len(numbers), "k": 2, "data": numbers}
    def objective(columns, data):
        return sum(data[column] for column in columns)
"""
NUMBERS = "instances=files", "instances.path=numbers.txt"


@pytest.fixture(autouse=True)
def instance_files(in_an_empty_folder):
    Path("line.txt").write_bytes(GRAPH)
    Path("numbers.txt").write_text("-731 -1009 40507 -2003\n")
    Path("weights.txt").write_text("1\n1\n1\n1\n2.5\n")
    Path("sites.csv").write_text("site,client,distance,time\n2,a,1,6\n2,b,5,2\n1,a,4,3\n1,b,3,9\n")
    Path("depots.csv").write_text("site,client,distance\nZ,a,1\nZ,b,5\nA,a,4\nA,b,3.5\n")


def cell_of(*overrides, entries=None):
    return prepare_sweep(["store=null", *overrides], True, [Path("mine")], silence, entries).cells[0]


def solve(cell):
    """Make a run as a worker does, with only what is sent to it."""
    solver, instance = pickle.loads(pickle.dumps((cell.solver, cell.entry.instance.for_worker())))
    return solver.solve(instance, cell.k, trajectory=True)


def test_a_program_gets_the_bytes_of_the_file_and_its_lowest_answer_counts():
    source = f"assert open(sys.argv[1], 'rb').read() == {GRAPH!r} and sys.argv[1].endswith('line.txt')\n"
    cell = cell_of(*MEDIAN, program(source + "print('1 2\\n1 4\\n1 3\\n3 5\\n4 5')", "{instance}"))
    Path("line.txt").unlink()
    result = solve(cell)
    assert (result.objective, result.columns, result.warning) == (9, (2, 4), "")
    assert result.trajectory[:, [0, 2]].tolist() == [[1, 22], [2, 12], [4, 9]]


@pytest.mark.slow
def test_a_program_gets_its_file_in_the_races_of_a_tuning():
    solver = program("assert open(sys.argv[1]).read()\nprint(1, sys.argv[2])", "{instance}", "{second}", second=2)
    options = "solver.second=2,4", "runs=1", "tune.runs=20", "jobs=1", "store=null"
    tuning = tune(*MEDIAN, solver, *options, config_dir="mine")
    assert set(tuning.runs["objective"]) == {22, 12}


def test_a_target_stops_a_program_only_at_an_answer_that_is_as_low():
    source = "print('1 2', flush=True); time.sleep(0.2); print('1 4', flush=True); time.sleep(60); print('3 5')"
    assert solve(cell_of(*MEDIAN, program(source, "{instance}"), "target=12")).objective == 12


def test_another_layout_of_the_file_is_run_again_with_the_same_seeds():
    solver = program("", "{instance}")
    first, same = cell_of(*MEDIAN, solver), cell_of(*MEDIAN, solver)
    Path("line.txt").write_bytes(GRAPH.replace(b"\r", b""))
    edited = cell_of(*MEDIAN, solver)
    assert first.key == same.key != edited.key and (first.identity, first.id) == (edited.identity, edited.id)


def test_a_file_that_changes_after_it_was_read_is_not_sent():
    own_file = cell_of(*MEDIAN, program("")).entry.own_file
    Path("line.txt").write_bytes(GRAPH + b"\n")
    with pytest.raises(InputError, match="has changed since it was read"):
        _ = own_file.copy


@pytest.mark.parametrize(
    ("overrides", "distances", "weights"),
    [
        (["instances.path=depots.csv", "k=1"], "2 2\n1 4\n5 3.5\n", "1\n1\n"),
        (["instances.path=sites.csv", "instances.distance_column=time", "k=1"], "2 2\n6 3\n2 9\n", "1\n1\n"),
        (
            ["instances.path=line.txt", "instances.weights=weights.txt"],
            "5 5\n0 1 3 7 15\n1 0 2 6 14\n3 2 0 4 12\n7 6 4 0 8\n15 14 12 8 0\n",
            "1\n1\n1\n1\n2.5\n",
        ),
    ],
)
def test_the_written_files_hold_the_instance_that_is_recounted(overrides, distances, weights):
    cell = cell_of(*MEDIAN[:2], *overrides, program("", "{distances}", "{weights}"))
    paths = cell.solver.inputs.write_files(cell.entry.instance.for_worker(), Path("mine"))
    assert {name: path.read_text() for name, path in paths.items()} == {"distances": distances, "weights": weights}


@pytest.mark.parametrize(
    ("overrides", "arguments", "words"),
    [
        (["problem=median"], ["{instance}"], "was generated.*{distances}"),
        ([*MEDIAN, "instances.weights=weights.txt"], ["{instance}"], "Add {weights}"),
        ([*MEDIAN, "instances.weights=weights.txt"], ["{distances}"], "Add {weights}"),
        ([*MEDIAN, "k=3"], ["{instance}"], "says k = 2.*Add {k}"),
        (
            [*MEDIAN[:2], "instances.path=sites.csv", "instances.distance_column=time", "k=1"],
            ["{instance}"],
            "depends on instances.distance_column.*{distances}",
        ),
        ([*MEDIAN[:2], "instances.path=sites.csv", "k=1"], ["{instance}"], "not their positions.*{distances}"),
        ([], ["{distances}"], "placeholder of the problem coverage"),
    ],
)
def test_a_command_that_would_show_another_problem_is_refused(overrides, arguments, words):
    with pytest.raises(InputError, match=words):
        cell_of(*overrides, program("", *arguments))


def test_an_option_may_have_the_name_of_a_problems_file():
    solver = program("assert sys.argv[1] == 'exact'; print('3 5')", "{distances}", distances="exact")
    assert solve(cell_of(*MEDIAN, solver)).objective == 9


def test_a_problem_from_a_script_has_no_file():
    entries = [entry_for_user_instance(SubsetProblem("mine", 4, lambda columns, data: columns.sum()))]
    with pytest.raises(InputError, match=r"made by a script.*function read"):
        cell_of("k=2", program("", "{instance}"), entries=entries)
    assert solve(cell_of("k=2", program("print('3 4')"), entries=entries)).objective == 5


def test_only_the_solutions_that_a_program_gave_need_an_objective():
    problem = SubsetProblem("mine", 4, lambda columns, data: {(0, 2): 7}[tuple(columns.tolist())])
    cell = cell_of("k=2", program("print('1 3')"), entries=[entry_for_user_instance(problem)])
    cell.solver.prepare(problem, 2)
    assert solve(cell).objective == 7


def test_the_options_of_read_must_reach_the_program():
    problem = own("problem", "sums", SUMS, sense="max", scale=-1)
    with pytest.raises(InputError, match=r"Add {problem\.scale}"):
        cell_of(problem, *NUMBERS, program("", "{instance}"))
    solver = program("assert sys.argv[2] == '-1'; print('2 4\\n1 3')", "{instance}", "{problem.scale}")
    assert solve(cell_of(problem, *NUMBERS, solver)).objective == 3012


@pytest.mark.parametrize("offset", [0, 10_000])
@pytest.mark.parametrize("first_column", [0, 1])
def test_the_other_numbering_is_pointed_out_only_if_it_is_lower(offset, first_column):
    distances = np.full((12, 40), offset + 100.0)
    distances[range(12), range(2, 38, 3)] = offset  # each of twelve sites serves one client well
    output = ProgramOutput(MedianInstance(distances), 12, first_column)
    output.add_line(" ".join(map(str, range(2, 38, 3))).encode(), 0)
    warning = output.numbering_warning(output.objective_of(output.solutions[0].columns))
    assert ("first_column: 0" in warning) if first_column == 1 else (warning == "")


@pytest.mark.slow
def test_the_file_is_kept_nowhere_and_a_rerun_is_given_it_again(tmp_path_factory, monkeypatch):
    source = "numbers = [int(word) for word in open(sys.argv[1]).read().split()]\n"
    source += "print(*sorted(range(4), key=numbers.__getitem__)[:2])"
    sweep = own("problem", "sums", SUMS, sense="min"), *NUMBERS, program(source, "{instance}", first_column=0)
    folder = swept("out", *sweep, "runs=2", "jobs=1", "store=runs.sqlite", config_dir="mine")
    lowest = min(map(sum, itertools.combinations([-731, -1009, 40507, -2003], 2)))
    assert f",{lowest}," in Path("out/runs.csv").read_text()
    kept = [*contents(folder).values(), *(path.read_bytes() for path in Path().glob("runs.sqlite*"))]
    assert not any(b"-1009 40507" in content for content in kept)

    supplied = shutil.copy("numbers.txt", tmp_path_factory.mktemp("supplied"))
    verdict = again(sent_away(folder, tmp_path_factory, monkeypatch), paths=[supplied], is_trusted=True, jobs=1)
    assert verdict.agrees and verdict.counts.total() == 2
