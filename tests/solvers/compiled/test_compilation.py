"""Results must depend on the seed and the algorithm's version, and not on the CPU or the cache."""

import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from solvers.catalogue import SOLVERS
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


A_RUN = """
import hashlib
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
    hidden = "from solvers.compiled import internals\ninternals.private = lambda *names: None\n"
    usual, public = (
        subprocess.check_output([sys.executable, "-c", start + A_RUN], text=True) for start in ("", hidden)
    )
    assert usual.startswith("True (") and public == usual.replace("True", "False")


@pytest.mark.parametrize("setting", ["NUMBA_OPT=0", "NUMBA_BOUNDSCHECK=1", "NUMBA_LOOP_VECTORIZE=0"])
def test_code_that_was_compiled_with_other_settings_is_kept_apart(setting):
    command = [sys.executable, "-c", "from solvers.compiled import cache; print(cache.DiskCache('a')._path())"]
    changes = [{}, {"NUMBA_NUM_THREADS": "1"}, dict([setting.split("=")])]
    usual, harmless, other = (subprocess.check_output(command, env=os.environ | change) for change in changes)
    assert usual == harmless != other
