"""Worker processes that start before their sweep is planned, or that are kept from an earlier sweep."""

import pytest

from harness.sweep import runner
from harness.sweep.pools import local
from harness.sweep.prepare import prepare_sweep
from harness.system.console import silence
from harness.system.processes import start_workers
from tests.helpers import SMALL, results_in, study_of


@pytest.mark.parametrize(
    ("overrides", "expected_starts"),
    [([], [2]), (["runs=4"], []), (["jobs=1"], []), (["dry_run=true"], []), (["solver=greedy"], [])],
)
def test_only_a_large_local_sweep_starts_its_workers_early(monkeypatch, overrides, expected_starts):
    starts = []
    monkeypatch.setattr(local, "start_workers", lambda cores, _: starts.append(cores))
    words = {word.partition("=")[0]: word for word in [SMALL[0], "runs=500", "jobs=2", *overrides]}
    prepare_sweep(list(words.values()), False, [], silence, before_loading=local.start_workers_if_large)
    assert starts == expected_starts


@pytest.mark.slow
def test_workers_that_were_started_earlier_make_the_same_runs_under_the_machines_present_name(monkeypatch):
    in_threads = study_of(*SMALL, "jobs=2")
    start_workers(2, ["harness.sweep.worker"])
    monkeypatch.setenv("MKCP_MACHINE", "renamed")
    monkeypatch.setattr(runner, "_MAX_SECONDS_IN_THREADS", 0)
    in_processes = study_of(*SMALL, "jobs=2")
    assert results_in(in_processes.table_of_runs()) == results_in(in_threads.table_of_runs())
    assert set(in_processes.runs["machine"]) == {"renamed"}
