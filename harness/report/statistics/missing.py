"""The results that ranked configurations lack, although others have them. What is left may flatter them."""

from collections.abc import Collection
from typing import NamedTuple

from harness.report.statistics.quantities import Case, RunsByCase, each_case_runs
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.samples import CaseRuns
from harness.report.statistics.significance import GAP_TOLERANCE
from harness.report.statistics.summary import Summary
from harness.study.columns import EXTERNAL


class MissingResults(NamedTuple):
    """What one configuration lacks."""

    cases: list[Case]  # other ranked configurations have results on these
    description: str  # completes a sentence about the configuration, as in "has no result on 9 of the 20 instances"


def missing_results(summary: Summary, ranking: Ranking) -> dict[str, MissingResults]:
    """Return what is missing for each ranked configuration that lacks cases or runs, in the order of the ranking."""
    all_cases = [case for case, runs in ranking.all_cases.items() if not runs.keys().isdisjoint(ranking.places)]
    noun = noun_for_cases(all_cases)
    absent_runs = _count_absent_runs(unplanned_runs(summary, ranking))

    missing = {}
    for name in ranking.configurations:
        phrases = []
        cases = [case for case in all_cases if name not in ranking.all_cases[case]]
        if cases:
            phrases.append(f"has no result on {len(cases):,} of the {len(all_cases):,} {noun}")
        if absent_runs.get(name):
            expected_runs = absent_runs[name] + sum(len(runs[name].rows) for runs in ranking.cases.values())
            phrases.append(f"is missing {absent_runs[name]:,} of its {expected_runs:,} runs")
        if phrases:
            missing[name] = MissingResults(cases, " and ".join(phrases))
    return missing


def noun_for_cases(cases: Collection[Case]) -> str:
    """Return what a sentence calls these cases, which is "instances" unless some instance has several values of k."""
    has_one_k_each = len({instance for instance, _ in cases}) == len(cases)
    return "instances" if has_one_k_each else "pairs of instance and k"


def rival_ahead_on_more_cases(ranking: Ranking) -> tuple[str, int] | None:
    """Return a configuration that leads the first on all the instances that both have, and their number, or None.

    This happens if the leader is weak just where a third configuration has no result, since those cases are left out.
    """
    leader, *rivals = ranking.configurations
    for rival in rivals:
        cases = [case for case, runs in ranking.all_cases.items() if leader in runs and rival in runs]
        if len(cases) == len(ranking.cases):
            continue
        scores = ranking.estimate(ranking.quantity, [leader, rival], cases)
        leader_mean, rival_mean = scores.mean
        if leader_mean - rival_mean >= GAP_TOLERANCE:
            return rival, scores.instance_count
    return None


def unplanned_runs(summary: Summary, ranking: Ranking) -> RunsByCase:
    """Return the ranked runs that come from a bare table, which does not say how many runs were planned.

    Published means and deterministic solvers are left out, since they need only one row.
    """

    def is_unplanned(case_runs: CaseRuns) -> bool:
        """Return whether these runs vary, and nothing records how many of them were planned."""
        has_plan = summary.study.cells[case_runs.cell].version not in (EXTERNAL, "")
        return not (has_plan or case_runs.is_published_mean or case_runs.is_deterministic)

    return {
        case: {name: case_runs for name, case_runs in runs.items() if is_unplanned(case_runs)}
        for case, runs in ranking.cases.items()
    }


def _count_absent_runs(runs_by_case: RunsByCase) -> dict[str, int]:
    """Estimate how many runs each configuration lacks, from the other cases and the other configurations.

    Runs are absent from a case if the configuration has more on another case, and another configuration has more on
    this one. They are also absent if it skips run numbers that others have. To have fewer runs throughout is no lack.
    """
    most_runs: dict[str, int] = {}
    used_numbers: dict[str, set[int]] = {}
    for runs in runs_by_case.values():
        for name, case_runs in runs.items():
            most_runs[name] = max(most_runs.get(name, 0), len(case_runs.rows))
            used_numbers.setdefault(name, set()).update(case_runs.run_numbers.tolist())
    number_ranges = {name: range(min(numbers), max(numbers) + 1) for name, numbers in used_numbers.items()}
    most_runs_of_any = max((len(case_runs.rows) for case_runs in each_case_runs(runs_by_case)), default=0)

    absent = dict.fromkeys(most_runs, 0)
    for runs in runs_by_case.values():
        numbers_on_case = {number for case_runs in runs.values() for number in case_runs.run_numbers.tolist()}
        has_common_numbering = len(numbers_on_case) <= most_runs_of_any  # otherwise the numbers may be seeds
        most_runs_on_case = max((len(case_runs.rows) for case_runs in runs.values()), default=0)
        for name, case_runs in runs.items():
            expected = min(most_runs[name], most_runs_on_case)
            if has_common_numbering:
                expected = max(expected, sum(number in number_ranges[name] for number in numbers_on_case))
            absent[name] += expected - len(case_runs.rows)
    return absent
