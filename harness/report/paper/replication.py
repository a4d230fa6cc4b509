"""Checking the paper's published values and claims against a study. docs/background/replication.md has the rules.

A claim is an entry of data/published.yaml, whose top explains its keys. There and here, a GA is written as text such as
"binary uniform random", and a row is a pair of instance set and tightness, as in the paper's Tables 3 and 4.
"""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import yaml
from scipy import special

from harness.instances.catalogue import paper_sets
from harness.markup.table import format_p_value
from harness.report.paper.time_claims import check_time_claim
from harness.report.paper.times import TimeComparison
from harness.report.paper.view import PAPER_SETTINGS, SHOWCASE, TIGHTNESSES, PaperView
from harness.report.statistics.classical_tests import welch_test
from harness.report.statistics.samples import CaseRuns, Sample, sd_of
from harness.report.statistics.significance import DEFAULT_LEVEL
from harness.study.histories import unpack
from harness.system.resources import DATA

AGREES = "agrees"
DIFFERS = "differs"
INCOMPARABLE = "cannot be compared"

_CONFIDENCE = 0.99
_TAIL = (1 - _CONFIDENCE) / 2  # the probability on each side of an interval
_PAPER_RUNS_PER_INSTANCE = 30
_SIMULATIONS = 4000
_CONVERGENCE_TOLERANCE = 0.5  # two curves have met once they stay within this many covered rows of each other
_HISTORY_COLUMNS = {"generation": 0, "best": 1, "mean": 2, "worst": 3}

Claim = dict[str, Any]
_Row = tuple[str, float]  # an instance set and a tightness


@dataclass(frozen=True)
class ClaimCheck:
    """The result of checking one claim, as three cells of the replication table."""

    measured: str = ""  # what this study found
    interval: str = ""  # the range in which the claim agrees, if the rule has one
    verdict: str = INCOMPARABLE


class _MissingRuns(Exception):
    """The study lacks runs or recordings that are needed to check a claim."""


def published_claims() -> list[Claim]:
    """Read the claims in data/published.yaml."""
    fastest_loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return yaml.load((DATA / "published.yaml").read_text(encoding="utf-8"), fastest_loader)


class Replication:
    """Checks claims against those runs of a study that have the paper's settings and are on OR-Library's instances."""

    def __init__(self, view: PaperView) -> None:
        self._view = view
        self._times = TimeComparison(view)
        has_paper_settings = all(view.settings.get(key) == value for key, value in PAPER_SETTINGS.items())
        self._group_by_row = {
            (group.set, group.tightness): group
            for group in view.summary.groups
            if has_paper_settings and view.summary.sets[group.set][0]["origin"] == "orlib"
        }
        self._simulation_cache: dict[tuple[_Row, str], np.ndarray] = {}

    def check(self, claim: Claim) -> ClaimCheck:
        """Check one claim. It cannot be compared if it has no measure, or if the study lacks the runs for it.

        A claim of the kind KIND is checked by the method `_check_KIND`, unless it is about time.
        """
        kind = claim["kind"]
        if kind == "incomparable":
            return ClaimCheck()
        check_kind = self._check_time if kind.startswith("time_") else getattr(self, f"_check_{kind}")
        try:
            return check_kind(claim)
        except _MissingRuns:
            return ClaimCheck("not run")

    def _sample(self, row: _Row, ga: str) -> Sample:
        """Return a GA's runs in a row. Raise _MissingRuns unless each instance of the set has at least two."""
        if row not in self._group_by_row:
            raise _MissingRuns
        encoding, crossover, repair = ga.split()
        sample = self._view.sample(self._group_by_row[row], (encoding, crossover, repair))
        set_name, _ = row
        run_counts = [len(case_runs.objectives) for case_runs in sample.by_instance.values()]
        if len(run_counts) < paper_sets()[set_name].file_count or min(run_counts) < 2:
            raise _MissingRuns
        return sample

    # Claims about mean objectives

    def _check_mean(self, claim: Claim) -> ClaimCheck:
        """Check the published mean objective of one GA in one row."""
        return _compare_with_simulations(claim, self._simulated_means(claim, claim["of"])[0], decimals=2)

    def _check_largest_gain(self, claim: Claim) -> ClaimCheck:
        """Check the largest percentage by which one GA's mean exceeds another's in any row."""
        means = self._simulated_means(claim, claim["of"])
        rival_means = self._simulated_means(claim, claim["over"][0])
        gains = 100 * (means / rival_means - 1)
        return _compare_with_simulations(claim, gains.max(axis=0), decimals=2)

    def _check_rows_ahead(self, claim: Claim) -> ClaimCheck:
        """Check the number of rows in which one GA has a higher mean than all its rivals."""
        highest_rival = np.max([self._simulated_means(claim, rival) for rival in claim["over"]], axis=0)
        is_ahead = self._simulated_means(claim, claim["of"]) > highest_rival
        return _compare_with_simulations(claim, is_ahead.sum(axis=0), decimals=0)

    def _check_rows_behind(self, claim: Claim) -> ClaimCheck:
        """Check the number of rows in which one GA has a lower mean than all its rivals."""
        lowest_rival = np.min([self._simulated_means(claim, rival) for rival in claim["over"]], axis=0)
        is_behind = self._simulated_means(claim, claim["of"]) < lowest_rival
        return _compare_with_simulations(claim, is_behind.sum(axis=0), decimals=0)

    def _simulated_means(self, claim: Claim, ga: str) -> np.ndarray:
        """Return a matrix of a GA's mean objectives, with a row for each row that the claim covers.

        Column 0 has the measured mean, and each other column has that of one simulated repeat of the paper's study.
        """
        rows = _rows_of(claim)
        for row in rows:
            if (row, ga) not in self._simulation_cache:
                seed = zlib.crc32(f"{row} {ga}".encode())
                self._simulation_cache[row, ga] = _simulate_repeats(self._sample(row, ga), seed)
        return np.array([self._simulation_cache[row, ga] for row in rows])

    # Claims about spread and significance

    def _check_sd(self, claim: Claim) -> ClaimCheck:
        """Check a published standard deviation against the interval that the F distribution gives around this one."""
        [row] = _rows_of(claim)
        sample = self._sample(row, claim["of"])
        sd = sd_of(sample.objectives) or 0
        paper_runs = _PAPER_RUNS_PER_INSTANCE * len(sample.by_instance)
        variance_ratios = special.fdtri(paper_runs - 1, sample.runs - 1, [_TAIL, 1 - _TAIL])
        low, high = sd * np.sqrt(variance_ratios)
        return _compare_with_interval(claim, sd, low, high, decimals=2)

    def _check_significance(self, claim: Claim) -> ClaimCheck:
        """Check a published p-value of Welch's test, or the number of rows in which one GA leads significantly.

        A p-value agrees if the measured one is on the same side of 0.05, and if below, the same GA leads.
        """
        tests = [self._test_lead(row, claim["of"], claim["over"][0]) for row in _rows_of(claim)]
        significant_leads = sum(p < DEFAULT_LEVEL and is_ahead for p, is_ahead in tests)
        if claim["unit"] == "rows":
            return ClaimCheck(str(significant_leads), verdict=_verdict(significant_leads == claim["published"]))

        [(p, is_ahead)] = tests
        was_significant = claim["published"] < DEFAULT_LEVEL
        agrees = significant_leads == 1 if was_significant else p >= DEFAULT_LEVEL
        measured = format_p_value(p)
        if not is_ahead:
            measured += " (lost)"
        return ClaimCheck(measured, verdict=_verdict(agrees))

    def _test_lead(self, row: _Row, ga: str, rival: str) -> tuple[float, bool]:
        """Return the p-value of Welch's test in a row, or 1 if there is none, and whether `ga` has the higher mean."""
        objectives = self._sample(row, ga).objectives
        rival_objectives = self._sample(row, rival).objectives
        p = welch_test(objectives, rival_objectives)
        return 1.0 if isinstance(p, str) else p, objectives.mean() > rival_objectives.mean()

    # Claims about diversity

    def _check_diversity(self, claim: Claim) -> ClaimCheck:
        """Check that in each pair of GAs the first keeps more diversity on significantly more instances."""
        return _compare_leads([self._leads(claim, pair, self._mean_diversity) for pair in claim["pairs"]])

    def _check_diversity_pays(self, claim: Claim) -> ClaimCheck:
        """Check that in each pair the GA with more diversity has the higher mean on significantly more instances."""
        leads_of_more_diverse = []
        for pair in claim["pairs"]:
            # This is 0 if neither GA is shown to keep more diversity, and the pair then counts against the claim.
            direction = _sign_test_direction(self._leads(claim, pair, self._mean_diversity))
            objective_leads = self._leads(claim, pair, lambda case_runs: case_runs.objectives.mean())
            leads_of_more_diverse.append(direction * objective_leads)
        return _compare_leads(leads_of_more_diverse)

    def _leads(self, claim: Claim, pair: list[str], measure: Callable[[CaseRuns], float]) -> np.ndarray:
        """Return the first GA's measure minus the second's, on each instance of the rows that the claim covers."""
        leads = []
        for row in _rows_of(claim):
            first, second = (self._sample(row, ga).by_instance for ga in pair)
            leads += [measure(first[instance]) - measure(second[instance]) for instance in first]
        return np.array(leads)

    def _mean_diversity(self, case_runs: CaseRuns) -> float:
        """Return the first run's mean diversity over the generations. Raise _MissingRuns if it was not recorded."""
        points = self._view.summary.study.diversities.get((case_runs.cell, 0))
        if points is None:
            raise _MissingRuns
        return float(points[:, 1].mean())

    # Claims about convergence and time

    def _check_convergence(self, claim: Claim) -> ClaimCheck:
        """Check a generation of convergence. The paper shows one run, so it must lie in the range of recorded runs."""
        generations = self._convergence_generations(claim["of"], claim["curve"])
        return _compare_with_interval(claim, np.median(generations), generations.min(), generations.max(), decimals=0)

    def _check_converges_sooner(self, claim: Claim) -> ClaimCheck:
        """Check that one GA has a lower median generation of convergence than another, unless neither converges."""
        median = np.median(self._convergence_generations(claim["of"], claim["curve"]))
        rival_median = np.median(self._convergence_generations(claim["over"][0], claim["curve"]))
        if min(median, rival_median) > PAPER_SETTINGS["generations"]:
            return ClaimCheck("neither")
        return ClaimCheck(f"{median:.0f} vs {rival_median:.0f}", verdict=_verdict(median < rival_median))

    def _convergence_generations(self, ga: str, curve: str) -> np.ndarray:
        """Return for each recorded run on scp41 the generation from which a curve stays with the population's mean.

        `curve` is "best" or "worst". A run in which the two never meet gets 301, which is past the last generation.
        """
        cell = self._sample(SHOWCASE, ga).by_instance["scp41"].cell
        packed_histories = self._view.summary.study.histories
        histories = [unpack(packed) for (run_cell, _), packed in packed_histories.items() if run_cell == cell]
        if len(histories) < 2:
            raise _MissingRuns
        generations = []
        for history in histories:
            distances = abs(history[:, _HISTORY_COLUMNS[curve]] - history[:, _HISTORY_COLUMNS["mean"]])
            generations_apart = history[distances > _CONVERGENCE_TOLERANCE, _HISTORY_COLUMNS["generation"]]
            generations.append(generations_apart.max(initial=-1) + 1)
        return np.array(generations)

    def _check_time(self, claim: Claim) -> ClaimCheck:
        """Check any kind of claim about time, by the rules in `time_claims.py`."""
        if not self._group_by_row:
            raise _MissingRuns
        check = check_time_claim(self._times, claim, claim.get("sets", list(paper_sets())))
        if check is None:
            raise _MissingRuns
        return ClaimCheck(check.measured, check.interval, _verdict(check.holds))


def _rows_of(claim: Claim) -> list[_Row]:
    """Return the rows that a claim covers. One that names no sets or no tightnesses covers all of them."""
    set_names = claim.get("sets", paper_sets())
    tightnesses = claim.get("at", TIGHTNESSES)
    return [(set_name, tightness) for set_name in set_names for tightness in tightnesses]


def _verdict(agrees: bool | np.bool_) -> str:
    """Return the word that the replication table prints for a result that agrees with the paper, or differs."""
    return AGREES if agrees else DIFFERS


def _simulate_repeats(sample: Sample, seed: int) -> np.ndarray:
    """Return the sample's mean objective, followed by the means of simulated repeats of the paper's study.

    The simulated means have normal noise, with the sampling error of both this study's runs and the paper's.
    """
    by_instance = [case_runs.objectives for case_runs in sample.by_instance.values()]
    variances = [
        objectives.var(ddof=1) * (1 / len(objectives) + 1 / _PAPER_RUNS_PER_INSTANCE) for objectives in by_instance
    ]
    standard_error = math.sqrt(sum(variances) / len(by_instance) ** 2)
    mean = np.mean([objectives.mean() for objectives in by_instance])
    noise = np.random.RandomState(seed).normal(size=_SIMULATIONS)
    return mean + standard_error * np.append(0, noise)


def _compare_with_simulations(claim: Claim, values: np.ndarray, decimals: int) -> ClaimCheck:
    """Check that the published value is in the central 99% of `values[1:]`. The measured value is `values[0]`."""
    low, high = np.quantile(values[1:], [_TAIL, 1 - _TAIL], method="inverted_cdf")
    return _compare_with_interval(claim, values[0], low, high, decimals)


def _compare_with_interval(claim: Claim, measured: float, low: float, high: float, decimals: int) -> ClaimCheck:
    """Check that the published value lies from `low` to `high`."""
    interval = f"[{low:.{decimals}f}, {high:.{decimals}f}]"
    return ClaimCheck(f"{measured:.{decimals}f}", interval, _verdict(low <= claim["published"] <= high))


def _compare_leads(leads_by_pair: list[np.ndarray]) -> ClaimCheck:
    """Check that a sign test shows a positive lead for every pair of GAs. Each array has a lead for each instance.

    The measured value lists on how many instances each pair's lead is positive, as in "60, 58 of 65".
    """
    counts = ", ".join(str((leads > 0).sum()) for leads in leads_by_pair)
    agrees = all(_sign_test_direction(leads) > 0 for leads in leads_by_pair)
    return ClaimCheck(f"{counts} of {len(leads_by_pair[0])}", verdict=_verdict(agrees))


def _sign_test_direction(leads: np.ndarray) -> int:
    """Return 1 if a two-sided sign test shows that the leads are mostly positive, -1 if mostly negative, or else 0."""
    positive_count = int((leads > 0).sum())
    negative_count = int((leads < 0).sum())
    untied_count = positive_count + negative_count
    if untied_count == 0:
        return 0
    p = 2 * special.bdtr(min(positive_count, negative_count), untied_count, 0.5)
    return int(np.sign(positive_count - negative_count)) if p < DEFAULT_LEVEL else 0
