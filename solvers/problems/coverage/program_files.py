"""The files in which a user's program gets a coverage instance."""

import itertools

from solvers.problems.coverage.instance import Instance
from solvers.problems.program_files import FileFormatter, format_weights


def format_as_scp(instance: Instance) -> str:
    """Return the instance as text in OR-Library's scp format, with a cost of 1 for each column."""
    starts = instance.rows.starts.tolist()
    column_numbers = (instance.rows.items + 1).tolist()
    lines = [f"{instance.n_rows} {instance.n_columns}", " ".join(["1"] * instance.n_columns)]
    for start, stop in itertools.pairwise(starts):
        lines.append(" ".join(map(str, [stop - start, *column_numbers[start:stop]])))
    return "\n".join(lines) + "\n"


COVERAGE_FILES: dict[str, FileFormatter] = {"instance": format_as_scp, "weights": format_weights}
