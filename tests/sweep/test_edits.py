"""The store must never give other results than a sweep without it, whatever a user edits."""

import importlib
import os
import pickle
import random
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from harness import RunsFailed, SubsetProblem, run_sweep
from harness.sweep import runner, worker
from harness.sweep.tasks import BatchResult
from tests.helpers import own, results_in, stored
from tests.rerun.helpers import again, swept

pytestmark = pytest.mark.usefixtures("own_modules")

# Each name in braces is a number that an edit may change.
FILES = {
    "project/__init__.py": "",
    "project/late.py": "BONUS = {late}",
    "project/weights.py": """
import dataclasses, functools, numpy as np
SHIFT, TRIES = {shift}, 3
@dataclasses.dataclass
class Model:
    slope: int = {slope}
    @property
    def bend(self): return {bend}
model = Model()
@functools.lru_cache(None)
def cached(column): return (column * {cached} + SHIFT) % 7
spread = np.vectorize(lambda column: column % (1 + {spread}))
""",
    "project/main.py": """
from . import weights
SEEN = dict()
def make(scale):
    def objective(columns, data):
        from .late import BONUS
        key = tuple(sorted(columns.tolist()))
        if key not in SEEN:
            SEEN[key] = sum(map(weights.cached, key)) * weights.model.slope + weights.model.bend + BONUS
        return scale * SEEN[key] + weights.spread(columns).sum() + data["values"][columns].sum()
    return objective
def solve(evaluate, n_columns, k, rng):
    for _ in range(weights.TRIES + {tries}):
        evaluate(rng.choice(n_columns, k, replace=False))
""",
}
NUMBERS = "late", "shift", "slope", "bend", "cached", "spread", "tries"


class Notebook:
    """A user's session with a small project. Each method that starts with `edit` is something that the user may do."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.numbers = dict.fromkeys(NUMBERS, 1)
        Path("project").mkdir()
        self.edit_a_file_and_reload()

    def number(self):
        return self.rng.randint(1, 3)  # few values, so that earlier states come back

    def edit_a_file(self):
        self.numbers[self.rng.choice(NUMBERS)] = self.number()
        for name, text in FILES.items():
            Path(name).write_text(text.format(**self.numbers))

    def edit_a_file_and_reload(self):
        self.edit_a_file()
        for name in [name for name in sys.modules if name.partition(".")[0] == "project"]:
            del sys.modules[name]
        importlib.invalidate_caches()
        self.main = importlib.import_module("project.main")
        self.objective = self.main.make(1)
        self.problem = SubsetProblem("a", 8, self.objective, {"values": np.arange(8.0)})

    def edit_a_global(self):
        setattr(self.main.weights, self.rng.choice(["SHIFT", "TRIES"]), self.number())

    def edit_an_attribute(self):
        self.main.weights.model.slope = self.number()

    def edit_the_closure(self):
        cells = dict(zip(self.objective.__code__.co_freevars, self.objective.__closure__, strict=True))
        cells["scale"].cell_contents = self.number()

    def edit_the_data(self):
        self.problem.data["values"][self.rng.randrange(8)] = 10 * self.number()

    def edit_the_sense(self):
        self.problem.sense = self.rng.choice(["max", "min"])

    def sweep(self, store):
        overrides = "solver=mine,greedy", "k=2", "runs=2", "jobs=1", f"store={store}"
        return run_sweep(*overrides, instances=[self.problem], plugins={"solver": {"mine": self.main.solve}})


class PoolInThisProcess:
    """Runs the pickled tasks as a worker would, without the time that it takes to start processes."""

    def __init__(self, instances, *_):
        self.instances = instances

    def run(self, batches):
        for batch in batches:
            tasks, instance = pickle.loads(pickle.dumps((batch.tasks, self.instances[batch.digest])))
            result = BatchResult("here")
            for task in tasks:
                worker._run_in_worker(task, task.runs, instance, result)
            sys.modules.pop("project.late", None)
            vars(sys.modules.get("project", self)).pop("late", None)
            yield result


@pytest.fixture
def no_processes(monkeypatch):
    monkeypatch.setattr(runner, "LocalPool", PoolInThisProcess)


def check_random_edits(seed, count, monkeypatch):
    # The recount would hide a gap in the package, so it must find nothing.
    monkeypatch.setattr(runner.Runner, "_retire", lambda *_: pytest.fail("the recount disagreed"))
    notebook = Notebook(seed)
    edits = [getattr(notebook, name) for name in dir(notebook) if name.startswith("edit")]
    objectives = set()
    for _ in range(count):
        notebook.rng.choice(edits)()
        with_store = notebook.sweep("runs.sqlite")
        assert results_in(with_store) == results_in(notebook.sweep("null"))
        objectives.add(tuple(with_store["objective"]))
    count_before = stored("runs.sqlite")
    notebook.sweep("runs.sqlite")
    assert stored("runs.sqlite") == count_before and len(objectives) > 1


@pytest.mark.slow
@pytest.mark.usefixtures("no_processes")
def test_many_random_edits_give_the_same_results_with_the_store_as_without(monkeypatch):
    check_random_edits(0, 24, monkeypatch)


@pytest.mark.slow
def test_so_do_a_few_in_real_workers(monkeypatch):
    check_random_edits(1, 2, monkeypatch)


def best(problem):
    return run_sweep("solver=greedy", "k=2", "jobs=1", "store=runs.sqlite", instances=[problem])["objective"][0]


@pytest.mark.slow
def test_the_recount_notices_what_no_package_holds(monkeypatch):
    problem = SubsetProblem("a", 10, lambda columns, data: int(os.environ["FACTOR"]) * columns.sum())
    for factor in (1, 100):
        monkeypatch.setenv("FACTOR", str(factor))
        assert best(problem) == 17 * factor


@pytest.mark.slow
def test_runs_are_rejected_if_the_workers_computed_something_else(monkeypatch):
    monkeypatch.setattr(np, "factor", 100, raising=False)
    problem = SubsetProblem("a", 10, lambda columns, data: getattr(np, "factor", 1) * columns.sum())
    with pytest.raises(RunsFailed, match=r"gives 1700\.0 in the launching process") as failed:
        best(problem)
    assert failed.value.runs.empty


@pytest.mark.slow
def test_a_quiet_sweep_warns_if_the_objective_fails_only_in_the_launching_process():
    launcher = os.getpid()
    problem = SubsetProblem("a", 10, lambda columns, data: int(columns.sum()) / (os.getpid() != launcher))
    with pytest.warns(UserWarning, match="not recounted here.*ZeroDivisionError"):
        assert best(problem) == 17


PROBLEM_FILE = """
    import enum, settings
    class Kind(enum.Enum):
        PLAIN, DOUBLE = 1, 2
    def read(path):
        text = path.read_text()
        if text.isdigit():
            settings.FACTOR = int(text)
        return {"n": 10, "k": 2, "data": Kind.DOUBLE if text == "double" else None}
    def objective(columns, data):
        import settings
        return settings.FACTOR * columns.sum() * (2 if data is Kind.DOUBLE else 1)
"""


@pytest.mark.slow
def test_each_instance_of_a_problem_file_has_the_state_that_its_own_reading_left():
    problem = own("problem", "scaled", PROBLEM_FILE, sense="max")
    Path("mine/problem/settings.py").write_text("FACTOR = 1")
    for name, text in zip("abcde", ["", "double", "10", "", "100"], strict=True):
        Path(f"{name}.txt").write_text(text)
    overrides = problem, "instances=files", "instances.path=*.txt", "solver=greedy", "jobs=1", "store=runs.sqlite"
    for _ in range(2):
        runs = run_sweep(*overrides, config_dir="mine")
        assert runs["objective"].tolist() == [17, 34, 170, 17, 1700]
    assert stored("runs.sqlite") == runs["instance_hash"].nunique() == 4  # a and d are one instance
    assert runs["seed"][0] == runs["seed"][2]  # the state plays no part in seeds
    assert again(swept("out", *overrides, config_dir="mine"), is_trusted=True, jobs=1).agrees


@pytest.mark.slow
def test_a_file_that_is_read_once_retires_the_runs_of_every_instance_and_no_others(monkeypatch):
    monkeypatch.setattr(runner.Recounter, "find_disagreements", lambda *_: [])
    Path("priced.py").write_text(
        "import functools, pathlib\n@functools.cache\ndef price(): return int(pathlib.Path('price.txt').read_text())\n"
        "def objective(columns, data): return price() * data"
    )
    objective = importlib.import_module("priced").objective
    problems = [SubsetProblem(f"p{number}", 4, objective, number) for number in (1, 2)]
    for price, count in ((1, 2), (1, 2), (100, 4)):
        Path("price.txt").write_text(str(price))
        runs = run_sweep("solver=greedy", "k=2", "jobs=1", "store=runs.sqlite", instances=problems)
        assert runs["objective"].tolist() == [price, 2 * price] and stored("runs.sqlite") == count


@pytest.mark.slow
def test_an_algorithm_runs_again_if_its_file_appears_or_differs_in_a_copy_of_the_folder(monkeypatch):
    def solve():
        try:
            return [int(np.memmap("column.bin", "i8")[0])]  # it opens the file for reading and writing
        except FileNotFoundError:
            return [1]

    def answer():
        problem = SubsetProblem("a", 10, lambda columns, data: columns.sum())
        overrides = "solver=mine", "k=1", "runs=1", "jobs=1", "store=runs.sqlite"
        return run_sweep(*overrides, instances=[problem], plugins={"solver": {"mine": solve}})["objective"][0]

    original = Path("original").absolute()
    original.mkdir()
    monkeypatch.chdir(original)
    assert answer() == 1
    np.array([2], "i8").tofile("column.bin")
    assert answer() == 2
    monkeypatch.chdir(shutil.copytree(original, original.with_name("copy")))
    assert answer() == 2 and stored("runs.sqlite") == 2
    np.array([3], "i8").tofile("column.bin")
    assert answer() == 3
