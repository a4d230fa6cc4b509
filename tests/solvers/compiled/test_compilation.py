"""Results must depend on the seed and the algorithm's version, and not on the CPU or the cache."""

import importlib
import json
import os
import pkgutil
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import solvers
from solvers.catalogue import SOLVERS
from solvers.compiled import cache
from solvers.compiled.dependencies import dependencies_of, summarise
from solvers.problems.coverage.memory import Lists
from tests.helpers import EXAMPLES, ROOT, cli, obeying_permissions
from tests.solvers.pinned import fingerprints

PINNED = json.loads((ROOT / "tests" / "fixtures" / "pinned.json").read_text())
SOLVE = "solve", EXAMPLES / "formats" / "steiner.txt", "--k", 2, "--solver", "greedy"


@pytest.mark.parametrize("name", SOLVERS)
@pytest.mark.slow
def test_results_change_only_with_the_version(name):
    fix = "Raise the solver's VERSION, and add the new line from `python -m tests.solvers.pinned` to pinned.json."
    assert fingerprints([name]).items() <= PINNED.items(), fix


@pytest.mark.parametrize("cpu", ["generic", "haswell"])
@pytest.mark.slow
def test_other_cpus_give_the_same_results(cpu):
    if cpu == "haswell" and platform.machine() != "x86_64":
        pytest.skip("AVX2 is for x86")
    env = os.environ | {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""}
    solvers = ["ga", "local_search"] if cpu == "generic" else ["ga"]
    command = [sys.executable, "-m", "tests.solvers.pinned", *solvers]
    found = json.loads(subprocess.run(command, env=env, capture_output=True, check=True).stdout)
    assert len(found) == len(solvers) and found.items() <= PINNED.items()


@pytest.mark.slow
def test_a_damaged_or_read_only_cache_costs_only_time(tmp_path):
    env = {"MKCP_CACHE_DIR": str(tmp_path / "cache")}
    first, second = cli(*SOLVE, env=env), cli(*SOLVE, env=env)
    assert first.stderr.count("Compiling") == 1 and "Compiling" not in second.stderr
    cut, altered, swapped, *_ = files = sorted(Path("cache").rglob("*.bin"))
    swapped.write_bytes(cut.read_bytes())
    cut.write_bytes(cut.read_bytes()[:500])
    altered.write_bytes(altered.read_bytes().replace(b"\x48\x89", b"\x48\x88"))
    damaged = [file.read_bytes() for file in files]
    cut.parent.chmod(0o555)
    assert cli(*SOLVE, env=env, preexec_fn=obeying_permissions).stdout == first.stdout
    assert [file.read_bytes() for file in files] == damaged
    cut.parent.chmod(0o755)


@pytest.mark.slow
def test_an_edit_to_a_callee_in_another_file_is_not_missed(tmp_path):
    shutil.copytree(ROOT / "solvers", "solvers")
    script = (
        "import numpy as np; from solvers.problems.coverage import bounds, instance;"
        "multipliers = np.zeros(1);"
        "bounds._column_profits(instance.Instance.from_array([[1], [1]]).columns, np.ones(2), multipliers); "
        "print(multipliers[0])"
    )
    env = os.environ | {"MKCP_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    assert subprocess.check_output([sys.executable, "-c", script], env=env) == b"2.0\n"
    callee = Path("solvers/problems/coverage/greedy.py")
    callee.write_text(callee.read_text().replace("total = 0", "total = 50"))
    assert subprocess.check_output([sys.executable, "-c", script], env=env) == b"52.0\n"


def kernel_keys(after_importing="pass"):
    """The cache key of each step of the paper's GA, from the copy of `solvers` in the working folder."""
    script = (
        "import numpy as np; from solvers.ga import GeneticAlgorithm;"
        "from solvers.problems.coverage.instance import Instance;"
        f"{after_importing};"
        "steps = GeneticAlgorithm().compiled_steps(Instance.from_array(np.eye(8)), 2);"
        "print(*(f'{step.module}={step.cache.key}' for step in steps))"
    )
    return set(subprocess.check_output([sys.executable, "-B", "-c", script], text=True).split())


def append_to(path, text):
    Path(path).write_text(Path(path).read_text() + text)


@pytest.mark.slow
def test_an_edit_recompiles_just_the_kernels_that_depend_on_it():
    shutil.copytree(ROOT / "solvers", "solvers")
    before = kernel_keys()
    append_to("solvers/exact/branching.py", "LIMIT = 1\n")
    append_to("solvers/ga/solver.py", "LIMIT = 1\n")
    append_to("solvers/compiled/rng.py", "# A comment changes no code.\n")
    append_to("solvers/problems/coverage/fitness.py", "LIMIT = 1\n")
    after = kernel_keys()
    assert {key.partition("=")[0] for key in before - after} == {"solvers.problems.coverage.fitness"}
    append_to("solvers/compiled/linking.py", "LIMIT = 1\n")  # imported under a condition, and only indirectly
    assert not after & kernel_keys()


@pytest.mark.slow
def test_an_edit_after_the_import_does_not_file_the_old_code_under_the_new_key():
    shutil.copytree(ROOT / "solvers", "solvers")
    edit = "[open(f'solvers/ga/{name}.py', 'a').write('LIMIT = 1') for name in ('selection', 'steps')]"
    assert kernel_keys() == kernel_keys(after_importing=edit) != kernel_keys()


def test_the_imports_of_a_module_lead_to_every_compiled_function_that_it_can_call():
    """Checks the import statements, which the cache trusts, against what the loaded modules really hold."""
    checked = 0
    for found in pkgutil.walk_packages(solvers.__path__, "solvers."):
        known = dependencies_of(found.name)
        for value in vars(importlib.import_module(found.name)).values():
            function = getattr(value, "py_func", None) or getattr(value, "_defn", None)  # jitted, or an intrinsic
            if function and function.__module__.startswith("solvers."):
                assert function.__module__ in known, (found.name, function)
                checked += 1
    assert checked > 500


@pytest.mark.parametrize(
    ("edited", "is_same"),
    [
        ('"""Another text."""\n\n\ndef f(x):\n    """A docstring."""\n    return (x + 1)  # a comment', True),
        ("def f(x): return x + 2", False),
        ("def f(x): return x + 1.0", False),
        ("@inlined\ndef f(x): return x + 1", False),
    ],
)
def test_only_code_counts_as_an_edit(edited, is_same):
    assert (summarise(edited.encode()) == summarise(b"def f(x): return x + 1")) is is_same


def test_the_class_of_an_argument_counts_even_where_the_kernel_does_not_import_it():
    lists = numba.typeof(((1, Lists(np.zeros(1), np.zeros(1))),))
    assert list(cache._modules_of_types([lists])) == [Lists.__module__]


A_RUN = """
import gc
gc.set_threshold(100_000)
import numpy as np
from solvers.compiled import cache
from solvers.ga import GeneticAlgorithm
from solvers.problems.coverage.instance import Instance
from solvers.usercode import Plugin
instance = Instance.from_array(np.random.RandomState(0).rand(50, 40) < 0.1)
source = b"from harness import in_place\\n@in_place\\ndef mine(child, rng): child[0], child[1] = child[1], child[0]"
solver = GeneticAlgorithm(population=10, generations=9, mutation=0.5, mutator=Plugin("m", "m.py", source, "mine"))
print(cache.IS_POSSIBLE, solver.solve(instance, 4, 1).columns)
"""


@pytest.mark.slow
def test_without_numbas_private_parts_the_results_are_the_same():
    hidden = "from solvers.compiled import internals\ninternals.private_module = lambda *names: None\n"
    usual, public = (
        subprocess.check_output([sys.executable, "-c", start + A_RUN], text=True) for start in ("", hidden)
    )
    assert usual.startswith("True (") and public == usual.replace("True", "False")


@pytest.mark.slow
@pytest.mark.parametrize("setting", ["NUMBA_OPT=0", "NUMBA_BOUNDSCHECK=1", "NUMBA_LOOP_VECTORIZE=0"])
def test_code_that_was_compiled_with_other_settings_is_kept_apart(setting):
    command = [sys.executable, "-c", "from solvers.compiled import cache; print(cache.DiskCache('a', [])._path())"]
    changes = [{}, {"NUMBA_NUM_THREADS": "1"}, dict([setting.split("=")])]
    usual, harmless, other = (subprocess.check_output(command, env=os.environ | change) for change in changes)
    assert usual == harmless != other
