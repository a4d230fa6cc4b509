"""Failed runs, listed with their configs."""

from harness.study.display_names import value_text
from harness.study.record import Study
from harness.system.console import counted, printable

_LINES_SHOWN = 10


def failure_lines(study: Study) -> list[str]:
    """One for each cell and cause."""
    runs: dict[tuple[str, str], list[int]] = {}
    for failure in study.failures:
        runs.setdefault((failure["cell"], failure["error"]), []).append(failure["run"])
    lines = []
    for (name, error), numbers in runs.items():
        cell = study.cells[name]
        settings = " ".join(f"{key}={value_text(value)}" for key, value in cell.settings.items())
        which = f"run {numbers[0]}" if len(numbers) == 1 else f"{len(numbers)} runs"
        lines.append(printable(f"{cell.instance} k={cell.k} {settings}, {which}: {error}"))
    return lines


def describe_failures(study: Study) -> list[str]:
    """For the terminal; empty if no run failed."""
    lines = failure_lines(study)
    if not lines:
        return []
    more = [f"and {len(lines) - _LINES_SHOWN:,} more, listed in report.html"] if len(lines) > _LINES_SHOWN else []
    heading = f"{counted(len(study.failures), 'run')} failed. The same command tries them again."
    return [heading, *(f"  {line}" for line in (*lines[:_LINES_SHOWN], *more))]
