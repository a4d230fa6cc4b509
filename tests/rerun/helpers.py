import contextlib
import json
import shutil
from pathlib import Path

import pandas as pd

from harness.rerun.runner import RerunOptions, rerun
from harness.study.folder import write_study
from harness.system.console import silence
from tests.helpers import study_of

SAMPLER = """
def solve(evaluate, n_columns, k, rng, tries=20):
    for _ in range(tries):
        evaluate(rng.choice(n_columns, k, replace=False))
"""


def swept(folder, *overrides, **options):
    write_study(study_of(*overrides, **options), Path(folder))
    return Path(folder)


def again(folder, **request):
    return rerun(Path(folder), RerunOptions(**request), "rerun", silence)


def said(outcome):
    return "\n".join(outcome.summary_lines())


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def sent_away(folder, tmp_path_factory, monkeypatch):
    """Go to another place with a copy of the folder, and remove everything here."""
    here, there = Path.cwd(), tmp_path_factory.mktemp("reviewer")
    shutil.copytree(folder, there / "got")
    monkeypatch.chdir(there)
    shutil.rmtree(here)
    return Path("got")


@contextlib.contextmanager
def editing_runs(folder):
    runs = pd.read_csv(Path(folder, "runs.csv"))
    yield runs
    runs[runs["run"] >= 0].to_csv(Path(folder, "runs.csv"), index=False)


@contextlib.contextmanager
def editing_record(folder):
    record = json.loads(Path(folder, "sweep.json").read_text())
    yield record
    Path(folder, "sweep.json").write_text(json.dumps(record))
