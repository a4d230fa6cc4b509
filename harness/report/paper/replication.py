"""Checking the paper's figures and claims against a study. docs/replication.md states the rule."""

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
from harness.report.paper.times import Times
from harness.report.paper.view import PAPER_SETTINGS, TIGHTNESSES, Operators, PaperView
from harness.report.statistics.classical_tests import welch_test
from harness.report.statistics.samples import CaseRuns, Sample, sd_of
from harness.report.statistics.significance import DEFAULT_LEVEL
from harness.study.histories import unpack
from harness.system.resources import DATA

AGREES, DIFFERS, INCOMPARABLE = "agrees", "differs", "cannot be compared"
COVERAGE = 0.99
_PAPER_RUNS = 30
_SIMULATIONS = 4000
_CONVERGED_WITHIN = 0.5  # rows

Claim = dict[str, Any]


@dataclass(frozen=True)
class Check:
    ours: str = ""
    interval: str = ""
    verdict: str = INCOMPARABLE


class _NotInTheSweep(Exception):
    pass


def published_claims() -> list[Claim]:
    return yaml.safe_load((DATA / "published.yaml").read_text(encoding="utf-8"))


class Replication:
    def __init__(self, view: PaperView) -> None:
        self._view, self._times = view, Times(view)
        as_published = all(view.settings.get(key) == value for key, value in PAPER_SETTINGS.items())
        self._groups = {
            (group.set, group.tightness): group
            for group in view.summary.groups
            if as_published and view.summary.sets[group.set][0]["origin"] == "orlib"
        }
        self._simulated: dict[Any, np.ndarray] = {}

    def check(self, claim: Claim) -> Check:
        if claim["kind"] == "incomparable":
            return Check()
        if claim["kind"].startswith("time_"):
            shape = self._times.shape(claim, claim.get("sets", list(paper_sets()))) if self._groups else None
            return Check(shape.ours, shape.rule, AGREES if shape.holds else DIFFERS) if shape else Check("not run")
        checker: Callable[[Claim], Check] = getattr(self, f"_check_{claim['kind']}")
        try:
            return checker(claim)
        except _NotInTheSweep:
            return Check("not run")

    def _rows(self, claim: Claim) -> list[tuple[str, float]]:
        return [
            (name, tightness) for name in claim.get("sets", paper_sets()) for tightness in claim.get("at", TIGHTNESSES)
        ]

    def _sample(self, row: tuple[str, float], operators: str) -> Sample:
        encoding, crossover, repair = operators.split()
        key: Operators = encoding, crossover, repair
        sample = self._view.sample(self._groups[row], key) if row in self._groups else Sample()
        if (
            len(sample.by_instance) < paper_sets()[row[0]].file_count
            or min(len(part.objectives) for part in sample.by_instance.values()) < 2
        ):
            raise _NotInTheSweep
        return sample

    def _means(self, claim: Claim, operators: str) -> np.ndarray:
        """For each row, our mean and then the means of simulated repeats of the paper's study."""
        for row in self._rows(claim):
            if (row, operators) not in self._simulated:
                parts = [part.objectives for part in self._sample(row, operators).by_instance.values()]
                variance = sum(part.var(ddof=1) * (1 / len(part) + 1 / _PAPER_RUNS) for part in parts) / len(parts) ** 2
                noise = np.random.RandomState(zlib.crc32(f"{row} {operators}".encode())).normal(size=_SIMULATIONS)
                mean = np.mean([part.mean() for part in parts])
                self._simulated[row, operators] = mean + math.sqrt(variance) * np.append(0, noise)
        return np.array([self._simulated[row, operators] for row in self._rows(claim)])

    def _check_mean(self, claim: Claim) -> Check:
        return _against_simulations(claim, self._means(claim, claim["of"])[0], 2)

    def _check_largest_gain(self, claim: Claim) -> Check:
        gains = 100 * (self._means(claim, claim["of"]) / self._means(claim, claim["over"][0]) - 1)
        return _against_simulations(claim, gains.max(axis=0), 2)

    def _check_rows_ahead(self, claim: Claim) -> Check:
        rival = np.max([self._means(claim, operators) for operators in claim["over"]], axis=0)
        return _against_simulations(claim, (self._means(claim, claim["of"]) > rival).sum(axis=0), 0)

    def _check_rows_behind(self, claim: Claim) -> Check:
        rival = np.min([self._means(claim, operators) for operators in claim["over"]], axis=0)
        return _against_simulations(claim, (self._means(claim, claim["of"]) < rival).sum(axis=0), 0)

    def _check_sd(self, claim: Claim) -> Check:
        [row] = self._rows(claim)
        sample = self._sample(row, claim["of"])
        ours, tail = sd_of(sample.objectives) or 0, (1 - COVERAGE) / 2
        low, high = ours * np.sqrt(
            special.fdtri(_PAPER_RUNS * len(sample.by_instance) - 1, sample.runs - 1, [tail, 1 - tail])
        )
        return _within(claim, ours, low, high, 2)

    def _check_significance(self, claim: Claim) -> Check:
        """Agrees if each p-value falls on the published side of 0.05, a significant one in the published direction."""
        found = []
        for row in self._rows(claim):
            first, second = (self._sample(row, operators).objectives for operators in (claim["of"], claim["over"][0]))
            p = welch_test(first, second)
            found.append((1.0 if isinstance(p, str) else p, first.mean() > second.mean()))
        better = sum(p < DEFAULT_LEVEL and ahead for p, ahead in found)
        if claim["unit"] == "rows":
            return Check(str(better), "", AGREES if better == claim["published"] else DIFFERS)
        [(p, ahead)] = found
        agrees = better == 1 if claim["published"] < DEFAULT_LEVEL else p >= DEFAULT_LEVEL
        return Check(format_p_value(p) + ("" if ahead else " (lost)"), "", AGREES if agrees else DIFFERS)

    def _check_diversity(self, claim: Claim) -> Check:
        leads = [self._leads(claim, pair, self._mean_diversity) for pair in claim["pairs"]]
        return Check(_tallies(leads), "", AGREES if all(_direction(one) > 0 for one in leads) else DIFFERS)

    def _check_diversity_pays(self, claim: Claim) -> Check:
        """It shows on how many instances the GA with more diversity has the higher mean."""
        leads = [
            _direction(self._leads(claim, pair, self._mean_diversity))
            * self._leads(claim, pair, lambda part: part.objectives.mean())
            for pair in claim["pairs"]
        ]
        return Check(_tallies(leads), "", AGREES if all(_direction(one) > 0 for one in leads) else DIFFERS)

    def _leads(self, claim: Claim, pair: list[str], measure: Callable[[CaseRuns], float]) -> np.ndarray:
        """Of the first GA over the second, on each instance."""
        samples = [[self._sample(row, operators).by_instance for operators in pair] for row in self._rows(claim)]
        return np.array([measure(first[name]) - measure(second[name]) for first, second in samples for name in first])

    def _mean_diversity(self, part: CaseRuns) -> float:
        if (points := self._view.summary.study.diversities.get((part.cell, 0))) is None:
            raise _NotInTheSweep
        return float(points[:, 1].mean())

    def _check_convergence(self, claim: Claim) -> Check:
        """The paper shows a single run, so it is set against the range of our recorded ones."""
        ours = self._converged_at(claim, claim["of"])
        return _within(claim, np.median(ours), ours.min(), ours.max(), 0)

    def _check_converges_sooner(self, claim: Claim) -> Check:
        first, second = (np.median(self._converged_at(claim, one)) for one in (claim["of"], claim["over"][0]))
        if min(first, second) > PAPER_SETTINGS["generations"]:
            return Check("neither")
        return Check(f"{first:.0f} vs {second:.0f}", "", AGREES if first < second else DIFFERS)

    def _converged_at(self, claim: Claim, operators: str) -> np.ndarray:
        """For each recorded run on scp41, the generation from which two curves stay together; 301 for never."""
        cell = self._sample(("scp4x", 0.8), operators).by_instance["scp41"].cell
        histories = [unpack(packed) for (name, _), packed in self._view.summary.study.histories.items() if name == cell]
        if len(histories) < 2:
            raise _NotInTheSweep
        curve = {"best": 1, "worst": 3}[claim["curve"]]
        return np.array(
            [one[abs(one[:, curve] - one[:, 2]) > _CONVERGED_WITHIN, 0].max(initial=-1) + 1 for one in histories]
        )


def _direction(leads: np.ndarray) -> int:
    """1 or -1 if a sign test shows a lead that way, else 0."""
    ahead, behind = int((leads > 0).sum()), int((leads < 0).sum())
    is_shown = ahead + behind > 0 and 2 * special.bdtr(min(ahead, behind), ahead + behind, 0.5) < DEFAULT_LEVEL
    return int(np.sign(ahead - behind)) if is_shown else 0


def _tallies(leads: list[np.ndarray]) -> str:
    return f"{', '.join(str((one > 0).sum()) for one in leads)} of {len(leads[0])}"


def _against_simulations(claim: Claim, values: np.ndarray, decimals: int) -> Check:
    tail = (1 - COVERAGE) / 2
    low, high = np.quantile(values[1:], [tail, 1 - tail], method="inverted_cdf")
    return _within(claim, values[0], low, high, decimals)


def _within(claim: Claim, ours: float, low: float, high: float, decimals: int) -> Check:
    interval = f"[{low:.{decimals}f}, {high:.{decimals}f}]"
    return Check(f"{ours:.{decimals}f}", interval, AGREES if low <= claim["published"] <= high else DIFFERS)
