"""Follows the guides on users' algorithms, problems and tuning, and checks their reference pages for completeness."""

import dataclasses
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

import harness
from harness.report.conclusions import Conclusions
from harness.system.resources import CONF
from solvers.ga.parts import OPTIONS, ROLES
from solvers.ga.plugins.signatures import OperatorFacts
from solvers.usercode.program import BUILT_IN_PLACEHOLDERS
from tests.helpers import ROOT, cli, tool


def reference(name):
    return (ROOT / "docs" / "reference" / f"{name}.md").read_text()


def missing_from(page, names):
    return [name for name in names if f"`{name}`" not in reference(page)]


@pytest.mark.slow
def test_the_guide_leads_from_an_idea_to_a_manuscript_and_a_rerun(follow, tmp_path_factory):
    follow("guides/own-algorithm.md")
    assert set(pd.read_csv("cooling/runs.csv")["stopped_by"]) == {"generations", "controller"}
    assert "columns_in_use" in pd.read_csv("cooling/series.csv")
    runs = pd.read_csv("contest/runs.csv")
    assert set(runs["solver"]) == {"ga", "climb"} and set(runs["evaluations"]) == {2000}
    assert len(list(Path("ioh").iterdir())) == 2

    reviewers_folder = tmp_path_factory.mktemp("reviewer")
    shutil.copytree("contest", reviewers_folder / "contest")
    shutil.rmtree("mine")
    shutil.rmtree("outputs")
    verdict = cli("rerun", "contest", "--trust", cwd=reviewers_folder).stdout
    assert verdict == "60 of 60 runs identical.\nThe rerun agrees with the folder.\n"

    for _ in range(2):
        log = subprocess.check_output([tool("pdflatex"), "-halt-on-error", "paper.tex"], text=True)
    assert not re.search("Overfull|undefined|multiply defined", log)
    text = " ".join(subprocess.check_output([tool("pdftotext"), "paper.pdf", "-"], text=True).split())
    gap = pd.read_csv("contest/configurations.csv", index_col="solver")["gap_percent"]["climb"]
    assert f"climber is {gap:.2f}%" in text and "Tables 2 and 3" in text and "Table 4 and Figure 2" in text


@pytest.mark.slow
def test_the_guide_leads_from_an_objective_to_swap_functions_and_a_cache(follow):
    follow("guides/own-problem.md")
    assert set(pd.read_csv("plain/runs.csv")["evaluations"]) == {1000}
    plain = pd.read_csv("swaps/diversity/runs.csv")
    with_swaps = pd.read_csv("swaps/diversity_swaps/runs.csv")
    assert set(plain["counting"]) == {"whole"} and set(with_swaps["counting"]) == {"increments"}
    assert with_swaps["objective"].mean() >= plain["objective"].mean()
    assert sys.modules["__main__"].best["solution"] == "[3, 8, 12]"


@pytest.mark.slow
def test_the_guide_leads_from_a_search_space_to_a_tested_winner(follow):
    follow("guides/tuning.md")
    split = pd.read_csv("tuned/split.csv")
    assert set(pd.read_csv("winner/runs.csv")["instance"]) == set(split.query("part == 'test'")["instance"])
    ablation = pd.read_csv("tuned/ablation.csv")
    assert ablation["setting"][ablation["gap"].diff().idxmin()] == "population"
    trials = pd.read_csv("tuned_again/trials.csv")
    assert trials.query("`selection.size` > 10 and mutation < 0.5").empty
    assert trials.query("mutation >= 0.1")["stagnation"].isna().all()

    assert not missing_from("tuning", set(trials) - {"selection", "selection.size", "mutation", "stagnation"})
    assert not [path for path in Path("tuned_again").iterdir() if f"`{path.name}" not in reference("tuning")]


@pytest.mark.slow
def test_the_example_of_the_api_prints_what_it_shows(follow):
    follow("reference/api.md")


def test_the_reference_names_the_whole_api():
    assert not missing_from("api", harness.__all__)
    assert not missing_from("api", [field.name for field in dataclasses.fields(Conclusions)])
    for function in (harness.run_sweep, harness.tune, harness.analyse, harness.solve, harness.SubsetProblem):
        assert not missing_from("api", set(inspect.signature(function).parameters) - {"instance"})


def test_the_reference_names_every_group_argument_and_placeholder_of_a_plugin():
    placeholders = ["{" + name + "}" for name in BUILT_IN_PLACEHOLDERS]
    assert not missing_from("plugins", [*ROLES, *OperatorFacts._fields, *placeholders])


def test_the_reference_has_the_operators_options_and_the_memetic_settings():
    assert not missing_from("operators", OPTIONS)
    memetic = yaml.safe_load((CONF / "solver" / "memetic.yaml").read_text())
    for override in memetic.pop("defaults"):
        [(group, name)] = override.items()
        memetic[group.removeprefix("override /")] = name
    del memetic["solver"]
    table = dict(re.findall(r"^\| `(\w+)` \| `?([\w.]+)`? \|$", reference("operators"), re.M))
    assert {key: yaml.safe_load(value) for key, value in table.items()} == memetic
