"""Describes a study's failed runs, with the settings that they had."""

from harness.study.display_names import value_text
from harness.study.record import Study
from harness.system.console import counted, printable

_MAX_TERMINAL_LINES = 10


def failure_lines(study: Study) -> list[str]:
    """Return one line for each cell and error, with the cell's case and settings and the runs that failed that way."""
    failed_runs: dict[tuple[str, str], list[int]] = {}
    for failure in study.failures:
        failed_runs.setdefault((failure["cell"], failure["error"]), []).append(failure["run"])
    lines = []
    for (cell_id, error), run_numbers in failed_runs.items():
        cell = study.cells[cell_id]
        settings = " ".join(f"{key}={value_text(value)}" for key, value in cell.settings.items())
        runs = f"run {run_numbers[0]}" if len(run_numbers) == 1 else f"{len(run_numbers)} runs"
        lines.append(printable(f"{cell.instance} k={cell.k} {settings}, {runs}: {error}"))
    return lines


def describe_failures(study: Study) -> list[str]:
    """Return a heading and the first few failure lines for the terminal, or an empty list if no run failed."""
    lines = failure_lines(study)
    if not lines:
        return []
    shown_lines = lines[:_MAX_TERMINAL_LINES]
    if len(lines) > _MAX_TERMINAL_LINES:
        shown_lines.append(f"and {len(lines) - _MAX_TERMINAL_LINES:,} more, listed in report.html")
    heading = f"{counted(len(study.failures), 'run')} failed. The same command tries them again."
    return [heading, *(f"  {line}" for line in shown_lines)]
