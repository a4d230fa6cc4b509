"""The registry of the built-in problems. No other code of the harness asks which problem it has.

To add a problem, write its package in solvers/problems/, add an entry here, and save its config in conf/problem/.
"""

from functools import cache
from typing import Any

from harness.instances import coverage, median
from harness.instances.cases import matching_name
from harness.instances.facts import DEFAULT_PROBLEM
from harness.instances.generator import generated_sets
from harness.instances.problem_type import ProblemType, PublishedFiles
from harness.system.resources import read_data
from solvers.problems.coverage.program_files import COVERAGE_FILES
from solvers.problems.median.program_files import MEDIAN_FILES

_ENTRIES = (
    ProblemType(
        "coverage",
        "Maximum k-coverage",
        coverage.read_file,
        collections=(coverage.SCP_FILES,),
        best_known=coverage.best_known,
        generate=coverage.generate_like,
        uses_tightness=True,
        program_files=COVERAGE_FILES,
        objective_word="objective",
        is_nonnegative=True,
        trivial_bound=coverage.total_weight,
        beats_bound="covers more than",
        explain_impossible=coverage.explain_impossible,
    ),
    ProblemType(
        "median",
        "The p-median problem",
        median.read_file,
        sense="min",
        collections=(median.PMED_FILES, median.TSPLIB_FILES),
        best_known=median.best_known,
        generate=median.generate_like,
        generated_suffix="_median",
        program_files=MEDIAN_FILES,
        explain_misreading=median.explain_misreading,
        advice_without_own_file=(
            "Use pmed files as they are, as with instances=pmed. Or let the program read {distances} in place of "
            "{instance}, which is a plain matrix that every instance has (docs/reference/problems.md)."
        ),
        rows_title="Clients (m)",
        columns_title="Sites (n)",
    ),
)
PROBLEMS = {problem.name: problem for problem in _ENTRIES}
UNKNOWN_PROBLEM = "unknown"  # the problem of external results that do not say what they are about


def problem_named(name: Any) -> ProblemType:
    """Return the entry of a built-in problem, or an entry with the defaults for any other name, such as a user's."""
    if name in PROBLEMS:
        return PROBLEMS[name]
    title = "Results from elsewhere" if name == UNKNOWN_PROBLEM else f"The problem {name}"
    return ProblemType(name, title, read_file=None)


def published_collections() -> list[tuple[ProblemType, PublishedFiles]]:
    """Return each collection of published files, after the problem that it belongs to."""
    return [(problem, collection) for problem in PROBLEMS.values() for collection in problem.collections]


@cache
def _published_rows() -> dict[str, tuple[ProblemType, PublishedFiles, dict[str, str]]]:
    """Return the problem, the collection and the catalogue's row of each published file, by the file's name."""
    return {
        row["instance"]: (problem, collection, row)
        for problem, collection in published_collections()
        for row in read_data(collection.table)
    }


@cache
def token_hashes() -> dict[str, str]:
    """Return, for each published file, the SHA-256 of its tokens joined by single spaces."""
    return {name: row["tokens_sha256"] for name, (_, _, row) in _published_rows().items()}


def collection_of(name: str) -> PublishedFiles:
    """Return the collection that has the published file of this name, or the default problem's for any other name."""
    return _published_rows()[name][1] if name in _published_rows() else PROBLEMS[DEFAULT_PROBLEM].collections[0]


def described_by_name(name: str) -> dict[str, Any] | None:
    """Return the known facts of the published file of this name, however it is spelt, or None if there is none."""
    file = matching_name(name, _published_rows())
    if file is None:
        return None
    problem, collection, row = _published_rows()[file]
    facts = collection.facts(row)
    if facts is None:
        return None
    return facts | {"problem": problem.name, "sense": problem.sense}


def is_generated_instance(name: str) -> bool:
    """Return whether this is the name of a generated instance of any problem."""
    names = {instance for shape in generated_sets().values() for instance in shape.instance_names}
    return any(name.removesuffix(problem.generated_suffix) in names for problem in PROBLEMS.values())


def is_generated_set(name: str) -> bool:
    """Return whether this is the name of a generated set of any problem."""
    return any(name.removesuffix(problem.generated_suffix) in generated_sets() for problem in PROBLEMS.values())


def is_generated_member(name: str, set_name: str) -> bool:
    """Return whether a row of runs.csv with this instance and this set is about a generated instance.

    A table of cases may have put a generated instance in any set, whereas a user's file is usually a set of its own.
    """
    return is_generated_set(set_name) or (set_name != name and is_generated_instance(name))
