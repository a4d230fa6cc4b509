"""Cells that are read from the store while the sweep goes on."""

from harness.sweep import execution, readback
from tests.helpers import SMALL, study_of


def test_cells_are_read_early_and_whole_even_if_their_runs_come_in_several_batches(monkeypatch):
    overrides = [*SMALL, "store=outputs/runs.sqlite"]
    study_of(*overrides, "runs=2")
    with monkeypatch.context() as patch:
        patch.setattr(execution, "BATCH_SECONDS", 0)
        patch.setattr(execution, "_MAX_BATCH_SECONDS", 0)
        patch.setattr(readback, "read_cell", None)  # nothing is left to read at the end
        read_early = study_of(*overrides, "runs=5")
    read_at_end = study_of(*overrides, "runs=5")
    assert len(read_early.runs) == 5 * len(read_early.cells)
    assert read_early.runs.equals(read_at_end.runs)
    assert read_early.histories == read_at_end.histories
