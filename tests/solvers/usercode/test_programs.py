import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from harness import InputError
from tests.helpers import EXAMPLES, SMALL, results_in, study_of, tool
from tests.solvers.usercode.test_fairness import ONE, instance_file  # noqa: F401
from tests.studies import headline


def program(source, *arguments, **options):
    folder = Path("mine/solver")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "program.py").write_text(f"import sys, time\n{source}")
    (folder / "program.yaml").write_text(json.dumps({"command": [sys.executable, "program.py", *arguments]} | options))
    return "solver=program"


def test_the_c_example_runs_repeats_and_leaves_trajectories():
    shutil.copytree(EXAMPLES / "own", "mine")
    subprocess.run([tool("cc"), "-O2", "-o", "climber", "climber.c"], cwd="mine/solver", check=True)
    first, second = (study_of("solver=climber", "solver.swaps=3000", *SMALL, config_dir="mine") for _ in range(2))
    assert results_in(first.runs) == results_in(second.runs) and first.runs["solution"].nunique() == 8
    assert sorted(points[-1, 2] for points in first.trajectories.values()) == sorted(first.runs["objective"])


def test_values_arrive_as_they_are_without_a_shell():
    nasty = "a b; touch made $(touch made) {k} 'é"
    source = f"assert sys.argv[1:3] == ['--say=' + {nasty!r}, '2']\n"
    source += "assert open(sys.argv[3]).read().split() == ['1'] * 10\nprint('4 3\\n1 2')"
    study = study_of(*ONE, program(source, "--say={word}", "{k}", "{weights}", word=nasty), config_dir="mine")
    assert study.runs["objective"].tolist() == [7, 7] and not Path("made").exists()


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("print('3 4'); sys.exit('out of luck')", "status 1. Its standard error: out of luck"),
        ("print('0 1')", "not column numbers from 1 to 4"),
        ("print('1 1')", "1 different"),
        ("pass", "printed no solution"),
        ("print('best value: 7')", "'best value: 7'"),
        ("print(7)", "results from elsewhere"),
        ("print('0 3')", "first_column: 0"),
        ("print('stuck', file=sys.stderr); time.sleep(999)", "deadline= sets another. Its standard error: stuck"),
    ],
)
@pytest.mark.slow
def test_a_program_that_fails_says_why(source, words):
    study = study_of(*ONE, program(source), "deadline=2", "runs=1", config_dir="mine")
    assert study.runs.empty and words in study.failures[0]["error"]


@pytest.mark.slow
def test_a_program_past_its_limit_counts_with_what_it_printed_in_time():
    source = "print('1 2', flush=True)\nwhile time.process_time() < 3: pass\nprint('3 4')"
    runs = study_of(*ONE, program(source), "time_limit=0.3", config_dir="mine").runs
    assert runs[["objective", "overran", "late"]].to_numpy().tolist() == [[3, True, False]] * 2


def test_an_edited_program_is_run_again():
    for line, objective in (("3 4", 7), ("1 2", 3)):
        study = study_of(*ONE, program(f"print({line!r})"), "store=runs.sqlite", config_dir="mine")
        assert set(study.runs["objective"]) == {objective}


@pytest.mark.parametrize(
    ("arguments", "options", "words"), [(["{sed}"], {}, "Did you mean 'seed'"), ([], {"rate": 1}, "does not reach")]
)
def test_a_command_and_its_options_must_match(arguments, options, words):
    with pytest.raises(InputError, match=words):
        study_of(*ONE, program("", *arguments, **options), config_dir="mine")


@pytest.mark.parametrize(
    ("source", "arguments", "options"),
    [
        ("print('iteration 1 of 2\\n3 4\\nbest 7 after 0.1 s')", [], {}),
        ("print('2 3')", [], {"first_column": 0}),
        ("print('1 2'); open(sys.argv[1], 'w').write('3\\n4\\n')", ["{output}"], {}),
        ("import os; assert not os.path.exists('log'); open('log', 'w'); print(open('mine/../answer').read())", [], {}),
    ],
    ids=["logs", "from 0", "to a file", "in a scratch folder"],
)
@pytest.mark.slow
def test_programs_as_researchers_write_them(source, arguments, options):
    Path("answer").write_text("3 4")
    study = study_of(*ONE, program(source, *arguments, **options), "runs=3", config_dir="mine")
    assert study.runs["objective"].tolist() == [7] * 3 and not Path("log").exists()


def test_a_numbering_that_scores_clearly_better_is_pointed_out():
    assert "first_column: 0" in headline(study_of(*ONE, program("print('2 3')"), config_dir="mine"))


def test_fewer_columns_that_cover_every_row_are_an_answer():
    Path("one.dat").write_text("1 2 3 4 5\n2\n3\n4\n")
    assert study_of(*ONE, program("print(1)"), config_dir="mine").runs["objective"].tolist() == [5, 5]
