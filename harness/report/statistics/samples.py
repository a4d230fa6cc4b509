"""The runs of one configuration: on one case (a `CaseRuns`), and on a set's instances at one k (a `Sample`)."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from harness.instances.sense import Sense


class CaseRuns(NamedTuple):
    rows: np.ndarray  # of the study's runs
    cells: np.ndarray  # of each run; seeds are repeats, so there may be several
    runs: np.ndarray
    objectives: np.ndarray
    independent: np.ndarray  # the objectives, with runs that are copies of each other once. Tests take these
    seconds: np.ndarray
    evaluations: np.ndarray
    best_known: float | None
    machines: frozenset[str]
    counted_whole: bool  # so that its evaluations compare with others'
    by_increments: bool  # or else, they were not even meant to
    overran: int
    late: int
    is_exact: bool = False  # a deterministic solver's one run
    mean_of: int | None = None  # it is a published mean of so many runs; 0 if that is unknown
    published_sd: float | None = None

    @property
    def cell(self) -> str:
        return str(self.cells[0])

    @property
    def is_mean(self) -> bool:
        return self.mean_of is not None

    @property
    def copies(self) -> int:
        return len(self.objectives) - len(self.independent)


def without_copies(objectives: np.ndarray, fingerprints: Sequence[Any], sense: Sense) -> np.ndarray:
    """Runs that differ, and agree only where they reach their best, have found it independently."""
    keys = [one if isinstance(one, str) else place for place, one in enumerate(fingerprints)]
    counts, best = Counter(keys), sense.best(objectives.tolist())
    repeated = [place for place, key in enumerate(keys) if counts[key] > 1]
    if len(counts) > 1 and (objectives[repeated] == best).all():
        return objectives
    return objectives[list({key: place for place, key in enumerate(keys)}.values())]


@dataclass
class Sample:
    parts: dict[str, CaseRuns] = field(default_factory=dict)  # by instance; only those with a finished run
    planned: int = 0
    short: bool = False  # of a planned run, or of an instance that others in its group have
    time_limit: float | None = None
    budget: int | None = None  # of evaluations
    has_target: bool = False
    sense: Sense = Sense.MAX

    def joined(self, name: str) -> np.ndarray:
        return np.concatenate([[], *(getattr(part, name) for part in self.parts.values())])

    @cached_property
    def objectives(self) -> np.ndarray:
        return self.joined("objectives")

    @cached_property
    def seconds(self) -> np.ndarray:
        """Of the runs that have a time: results from elsewhere may lack some."""
        seconds = self.joined("seconds")
        return seconds[~np.isnan(seconds)]

    @cached_property
    def evaluations(self) -> np.ndarray:
        return self.joined("evaluations")

    @cached_property
    def counted_whole(self) -> bool:
        return bool(self.parts) and all(part.counted_whole for part in self.parts.values())

    @cached_property
    def has_means(self) -> bool:
        return any(part.is_mean for part in self.parts.values())

    @cached_property
    def late(self) -> int:
        return sum(part.late for part in self.parts.values())

    @property
    def overspent(self) -> bool:
        return bool(self.budget and self.evaluations.max(initial=0) > self.budget)

    @property
    def failed(self) -> int:
        return self.planned - self.runs

    @property
    def marked(self) -> bool:
        """Its mean does not compare with the rest, so it is never bold."""
        return self.short or bool(self.late) or self.overspent

    @property
    def runs(self) -> int:
        return len(self.objectives)

    @property
    def runs_behind(self) -> int | None:
        """With those behind published means, if that is known."""
        counts = [len(part.objectives) if part.mean_of is None else part.mean_of for part in self.parts.values()]
        return sum(counts) if all(counts) else None

    @cached_property
    def mean(self) -> float | None:
        return mean_of(self.objectives)

    @cached_property
    def sd(self) -> float | None:
        """Over all runs, which published means give only with their own SDs and counts."""
        if not self.has_means:
            return sd_of(self.objectives)
        parts = list(self.parts.values())
        if len(parts) == 1 or not all(part.mean_of and part.published_sd is not None for part in parts):
            return parts[0].published_sd if len(parts) == 1 else None
        counts, sds, means = np.array([(one.mean_of, one.published_sd, one.objectives.mean()) for one in parts]).T
        squares = (counts - 1) @ sds**2 + counts @ (means - np.average(means, weights=counts)) ** 2
        return float(np.sqrt(squares / (counts.sum() - 1)))

    @cached_property
    def mean_seconds(self) -> float | None:
        return mean_of(self.seconds)

    @cached_property
    def mean_evaluations(self) -> float | None:
        return mean_of(self.evaluations)

    @cached_property
    def best(self) -> float | None:
        return self.sense.best(self.objectives.tolist()) if self.runs and not self.has_means else None

    @cached_property
    def gap(self) -> float | None:
        """The mean gap to the best known, if each instance has one."""
        parts = self.parts.values()
        gaps = [self.sense.gap(part.objectives, part.best_known) for part in parts if part.best_known is not None]
        return mean_of(np.concatenate(gaps)) if parts and len(gaps) == len(parts) else None


def best_mean(samples: Iterable[Sample]) -> float | None:
    comparable = [sample for sample in samples if sample.mean is not None and not sample.marked]
    return comparable[0].sense.best(sample.mean or 0.0 for sample in comparable) if comparable else None


def is_best(sample: Sample, best: float | None) -> bool:
    return best is not None and sample.mean == best and not sample.marked


def mean_of(values: np.ndarray) -> float | None:
    return mean_and_variance(values)[0] if len(values) else None


def mean_and_variance(values: np.ndarray) -> tuple[float, float]:
    """The same in any order, and exact for a constant sample, so that equal results tie."""
    numbers = values.tolist()
    least = min(numbers)
    mean = least + math.fsum([one - least for one in numbers]) / len(numbers)
    return mean, math.fsum([(one - mean) ** 2 for one in numbers]) / max(1, len(numbers) - 1)


def sd_of(values: np.ndarray) -> float | None:
    return float((values - values[0]).std(ddof=1)) if len(values) > 1 else None
