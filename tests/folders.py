import os

import numpy as np
import pytest
from filelock import FileLock

from harness import Instance
from harness.instances.entry import entry_for_user_instance
from harness.report.writer import write_report
from tests.helpers import own, random_matrix, study_of

NASTY = [
    "=1+1",
    "a_b%c&d#e",
    "x|y<z>\\w$v$",
    "<img src=x onerror=alert(1)>",
    '[é]ñ_ł*`~^"--{}',
    "_日本語",
    "NA",
    "long" * 30,
]


def shared_folder(fill):
    """Make a fixture of a function that fills a folder. Only the first worker that needs the folder calls it."""

    @pytest.fixture(scope="session", name=fill.__name__)
    def fixture(tmp_path_factory):
        base = tmp_path_factory.getbasetemp()
        folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / fill.__name__
        with FileLock(folder.with_suffix(".lock")):
            if not (folder / "README.md").exists():  # a report writes this file last
                folder.mkdir(exist_ok=True)
                fill(folder)
        return folder

    return fixture


@shared_folder
def paper_folder(folder):
    """The paper's whole matrix on the generated sets, with runs cut short."""
    write_report(
        study_of("experiment=paper", "instances=generated", "runs=3", "population=20", "generations=12"), folder, 2
    )


@shared_folder
def nasty_folder(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        own("crossover", "odd", "def crossover(a, b, rng): return a")
        (folder / "mine/crossover/odd.yaml").write_text(
            "file: odd.py\nname: '=é_%&#|</textarea>\\$x$'\n", encoding="utf-8"
        )
        weights = np.arange(30) / 8
        entries = [
            entry_for_user_instance(Instance.from_array(random_matrix(i, 30, 20, 0.2), weights, name=name))
            for i, name in enumerate(NASTY)
        ]
        sweep = "crossover=uniform,onepoint,odd", "k=3", "runs=3", "population=6", "generations=4"
        write_report(study_of(*sweep, config_dir="mine", entries=entries), folder, 2)


@shared_folder
def matrix_folder(folder):
    """72 configurations."""
    matrix = "encoding=binary,integer crossover=onepoint,twopoint,uniform selection=random,tournament"
    sweep = *matrix.split(), "population=10,40", "mutation=0,0.1,0.5", "evaluations=900", "generations=null", "runs=2"
    write_report(study_of(*sweep), folder, 2)
