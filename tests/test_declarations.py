"""Settings, problems and columns are each declared once, and the rest of the product must follow the declarations."""

import dataclasses
import importlib
import pickle
import re

import numpy as np
import pytest
import yaml

import harness
from harness.instances.registry import PROBLEMS
from harness.study.columns import BY_NAME
from harness.study.labels import Labels
from harness.study.settings import is_setting
from harness.sweep.prepare import prepare_sweep
from harness.system.console import silence
from solvers.catalogue import SETTINGS, SOLVER_CLASSES, SOLVERS
from solvers.ga import GeneticAlgorithm
from solvers.old_paths import NEW_PATHS
from solvers.problems import built_in_problems
from solvers.runtime.settings import declared_settings
from tests.helpers import ROOT, SMALL, cli, study_of

CONFIG = yaml.safe_load((ROOT / "conf" / "config.yaml").read_text())
GROUP_DEFAULTS = {group: name for entry in CONFIG["defaults"][1:] for group, name in entry.items()}
# A value other than the default for each setting that is neither an operator nor tied to one solver or encoding
OTHER_VALUES = {
    one.config_key: 0.5 if one.kind is float else 7
    for one in SETTINGS.values()
    if one.kind in (int, float) and "." not in one.config_key
}


@pytest.mark.parametrize("declaration", SETTINGS.values(), ids=SETTINGS)
def test_the_configs_give_each_setting_its_declared_default(declaration):
    group, _, key = declaration.config_key.rpartition(".")
    if group:
        option = "local_search" if group == "solver" else GROUP_DEFAULTS[group]
        node = yaml.safe_load((ROOT / "conf" / group / f"{option}.yaml").read_text())
    else:
        node = CONFIG | GROUP_DEFAULTS
    assert node[key] == declaration.default


@pytest.mark.parametrize("key", OTHER_VALUES)
def test_runs_that_differ_in_one_setting_are_never_pooled(key):
    value = OTHER_VALUES[key]
    runs = harness.run_sweep(*SMALL, "runs=2", f"{key}={value},{2 * value}")
    assert len(harness.analyse(runs).configurations) == 2


def test_the_help_and_the_manual_know_every_setting():
    text = cli("--help").stdout
    manual = "".join(path.read_text() for path in (ROOT / "docs").rglob("*.md"))
    for declaration in SETTINGS.values():
        assert declaration.config_key.removesuffix(".name") in manual
        assert declaration.help in text or declaration.config_key.startswith("solver.")


def test_every_column_of_runs_csv_is_declared():
    words = "solver=ga,local_search", "solver.steps=5", "problem=coverage", "target=150", "selection=tournament"
    columns = study_of(*SMALL, *words).table_of_runs().columns
    assert [name for name in columns if (name in BY_NAME) == is_setting(name)] == []


def test_each_problem_has_a_package_an_entry_and_a_config():
    configs = {path.stem for path in (ROOT / "conf" / "problem").glob("*.yaml")}
    assert set(PROBLEMS) == built_in_problems() == configs


@pytest.mark.parametrize("name", [name for name, problem in PROBLEMS.items() if problem.generate])
def test_an_entry_agrees_with_its_instances(name):
    facts = next(iter(study_of(*SMALL, f"problem={name}", "runs=1").instances.values()))
    assert (facts.get("problem", "coverage"), facts.get("sense", "max")) == (name, PROBLEMS[name].sense)


def test_only_the_registry_names_a_problem():
    naming = re.compile(rf"""["']({"|".join(PROBLEMS)})["']""")
    files = {path.name for path in (ROOT / "harness").rglob("*.py") if naming.search(path.read_text())}
    assert files == {"registry.py"}


@pytest.mark.parametrize("old", NEW_PATHS)
def test_an_old_import_path_gives_the_same_module_as_the_new_one(old):
    assert importlib.import_module(old) is importlib.import_module(NEW_PATHS[old])


def test_members_of_public_classes_answer_to_their_old_names():
    solver = GeneticAlgorithm(population=20)
    assert (solver.brood, solver.is_own, solver.is_for_coverage) == (10, False, False)
    assert SOLVER_CLASSES["exact"]().is_for_coverage
    sites = harness.Instance.from_sets({"Mill": [1, 2], "Dock": [2, 3]})
    assert (sites.is_own, sites.has_any_size, harness.SubsetProblem.is_own) == (False, True, True)
    assert sites.work_a_gene() == sites.evaluation_cost_per_gene()


def test_a_problem_that_an_earlier_release_pickled_still_loads():
    problem = harness.SubsetProblem("mine", 5, lambda columns, data: data[columns].sum(), np.arange(5))
    pickled = pickle.dumps(problem, protocol=0).replace(b"solvers.problems.custom.instance", b"solvers.problems.own")
    pickled = pickled.replace(b"solvers.usercode.pickled_function", b"solvers.sent")
    assert b"solvers.problems.own" in pickled
    assert pickle.loads(pickled).objective([3, 4]) == 7


def test_a_caption_states_the_settings_that_are_not_at_their_defaults():
    def sentence(**values):
        return Labels([GeneticAlgorithm(**values).settings()]).effort_sentence()

    assert sentence() == "Solver: ga (population 400, generations 300)."
    changed = sentence(encoding="integer", selection="tournament", crossover_rate=0.5, mutation=0.1)
    assert changed.endswith("300, integer encoding, tournament selection, crossover rate 0.5, mutation 0.1).")


@pytest.mark.parametrize("name", [name for name in SOLVER_CLASSES if name != "greedy"])
def test_a_time_limit_reaches_every_solver_that_has_one(name):
    [cell, *_] = prepare_sweep([f"solver={name}", "time_limit=7", "store=null"], False, [], silence).cells
    assert cell.settings["time_limit"] == 7
    assert name not in SOLVERS or SOLVERS[name](7).settings()["time_limit"] == 7


@pytest.mark.parametrize("name", SOLVER_CLASSES)
def test_every_field_of_a_solver_is_a_declared_setting(name):
    """A config cannot reach a field that is not declared, so its key would be dropped in silence."""
    declared = {declaration.name for declaration in declared_settings(SOLVER_CLASSES[name])}
    undeclared = {field.name for field in dataclasses.fields(SOLVER_CLASSES[name])} - declared
    assert undeclared <= {"name", "options", "tournament_size"}
