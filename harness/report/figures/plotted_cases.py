"""Which cases the curves show: those of the instances that the user names, or those on which configurations differ."""

import re
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from harness.instances.cases import matching_name
from harness.report.figures.source import RankedFigureSource
from harness.report.statistics.analysis import Analysis
from harness.report.statistics.quantities import Case
from harness.study.display_names import DisplayNames
from harness.study.record import Study
from harness.system.console import join_names
from solvers.errors import InputError

_MAX_PLOTTED_INSTANCES = 4  # the panels that fit in one column of a page
_MAX_LISTED_CHOICES = 100
_SCORE_DECIMALS = 9  # mean scores that agree in so many decimals tie
_COMMA_BETWEEN_NAMES = re.compile(r",(?![^()]*\))")  # the name "towns (radius 5, median)" has a comma of its own


def parse_plot_instances(arguments: Sequence[str], study: Study, names: DisplayNames) -> list[str]:
    """Return the printed names of the instances that the values of --plot-instances list.

    Raise InputError, with the choices, if the study has no curves on one of them.
    """
    cells_with_curves = {cell_id for cell_id, _ in (*study.histories, *study.trajectories)}
    cells_with_curves |= set(study.runs["cell"][study.runs["stopped_by"] == "target"])
    with_curves = {cell.instance for cell_id, cell in study.cells.items() if cell_id in cells_with_curves}
    printed_names = {name: names.instances.get(name, name) for name in study.instances if name in with_curves}
    if not printed_names:
        raise InputError("--plot-instances chooses the curves, and no run has recorded its progress. Drop it.")
    by_spelling = {printed: printed for printed in printed_names.values()} | printed_names

    chosen = []
    for argument in arguments:
        for spelling in [argument] if argument in by_spelling else _COMMA_BETWEEN_NAMES.split(argument):
            match = matching_name(spelling.strip(), by_spelling)
            if match is None:
                raise _no_curves_error(spelling.strip(), "there are no curves of an instance", printed_names.values())
            chosen.append(by_spelling[match])
    return list(dict.fromkeys(chosen))


def _no_curves_error(name: str, cause: str, choices: Collection[str]) -> InputError:
    """Return the error for a name in --plot-instances that cannot be shown. The name ends the `cause`."""
    listed = join_names(list(choices), max_shown=_MAX_LISTED_CHOICES)
    return InputError(f"--plot-instances: {cause} {name!r}. Choose from {listed}.")


def describe_bands(run_counts: Collection[int]) -> str:
    """Return the sentence that says what lines and bands show, given the number of runs behind each curve."""
    if max(run_counts) == 1:
        return "Each line is a single run."
    count = f"{max(run_counts):,}" if min(run_counts) == max(run_counts) else f"up to {max(run_counts):,}"
    return f"Lines are medians of {count} runs, and bands span the quartiles."


class CurveFigureSource(RankedFigureSource):
    """The base class for figures that show single cases."""

    def __init__(self, analysis: Analysis, reserved_styles: dict[str, int], plot_instances: Sequence[str] = ()) -> None:
        """Take the instances that the user wants to see. Those that belong to another problem's report are skipped."""
        super().__init__(analysis, reserved_styles)
        wanted = [name for name in plot_instances if name in self._study.instances]
        if len(wanted) > _MAX_PLOTTED_INSTANCES:
            raise InputError(
                f"--plot-instances takes up to {_MAX_PLOTTED_INSTANCES} instances, which fill a column of a page. "
                "For more, write a second report with --output-dir and --prefix."
            )
        shared = list(dict.fromkeys(instance for instance, _ in self._ranking.cases))
        for name in wanted:
            if name not in shared:
                raise _no_curves_error(name, "the configurations are not compared on", shared)
        self._requested_cases = [next(case for case in self._cases_by_difference if case[0] == name) for name in wanted]

    @cached_property
    def _differences(self) -> dict[Case, tuple[int, float]]:
        """Return for each case how many different mean scores the shown configurations have, and the range of those."""
        quantity = self._ranking.quantity
        differences = {}
        for case, runs in self._ranking.cases.items():
            means = np.array([quantity.observations(case, runs[name]).mean() for name in self._shown])
            scores = np.unique(quantity.scores(case, means).round(_SCORE_DECIMALS))
            differences[case] = len(scores), float(np.ptp(scores))
        return differences

    @cached_property
    def _cases_by_difference(self) -> list[Case]:
        """Return the shared cases, starting with the one on which the configurations differ most."""
        return sorted(self._differences, key=self._differences.__getitem__, reverse=True)

    @property
    def _candidate_cases(self) -> list[Case]:
        """Return the cases that a figure may show, in order of preference."""
        return self._requested_cases or self._cases_by_difference

    def _plotted_cases(self, default_count: int) -> list[Case]:
        """Return the user's cases, or else up to so many cases of different sets on which configurations differ."""
        if self._requested_cases:
            return self._requested_cases
        differing = [case for case in self._cases_by_difference if self._differ_on(case)]
        first_by_set: dict[str, Case] = {}
        for case in differing or self._cases_by_difference:
            first_by_set.setdefault(self._study.instances[case[0]]["set"], case)
        return list(first_by_set.values())[:default_count]

    def _differ_on(self, case: Case) -> bool:
        """Return whether any two of the shown configurations have different mean scores on this case."""
        score_count, _ = self._differences[case]
        return score_count > 1

    def _choice_note(self, cases: Collection[Case]) -> str:
        """Return the sentence that discloses that these cases were chosen by their results, or "" if they were not."""
        was_choice = not self._requested_cases and len(cases) < len(self._ranking.cases)
        if not was_choice or not all(map(self._differ_on, cases)):
            return ""
        subject = "The instance was" if len(cases) == 1 else "The instances were"
        return f"{subject} chosen for large differences between the configurations."
