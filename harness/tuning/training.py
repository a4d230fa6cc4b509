"""Running candidates on the training cases, and estimating their gaps from the runs so far."""

import itertools
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from harness.config.plan import Cell
from harness.instances.sense import Sense
from harness.tuning.candidates import Candidate
from harness.tuning.training_runs import Journal
from solvers.errors import InputError

_SEEDS_APART = 1_000_003  # so that a training run never has the seed of a test run


class Training:
    def __init__(self, cases: Sequence[Cell], journal: Journal, seed: int) -> None:
        """Of a case's cell, just the instance and k count."""
        self.cases, self.spent = cases, 0
        self.on_runs: Callable[[int], object] = lambda count: None
        self._journal, self._seed = journal, seed
        known = [case.entry.best_known_at(case.k) for case in cases]
        self.to_best_known, self._sense = None not in known, Sense(cases[0].entry.instance.sense)
        self._references = np.array(known if self.to_best_known else [np.nan] * len(cases), float)
        self._finalists: list[Candidate] = []
        self._difficulties = np.zeros(len(cases))
        self._order = self._in_turn()

    def _in_turn(self) -> Iterator[int]:
        """Each case once before any comes again. The sets take turns, so that a few cases are already varied."""
        dice = random.Random(self._seed)
        while True:
            sets: dict[str, list[int]] = {}
            for number in dice.sample(range(len(self.cases)), len(self.cases)):
                sets.setdefault(self.cases[number].entry.set_name, []).append(number)
            places = {one: (i + dice.random()) / len(some) for some in sets.values() for i, one in enumerate(some)}
            yield from sorted(places, key=places.__getitem__)

    def next_cases(self, count: int) -> list[int]:
        return list(itertools.islice(self._order, count))

    def run(self, candidates: Sequence[Candidate], cases: Sequence[int]) -> np.ndarray:
        """The objectives of one more run of each candidate (a row) on each case. A fault leaves NaN."""
        cells = {}
        for row, candidate in enumerate(candidates):
            repeats: Counter[int] = Counter()
            for column, number in enumerate(cases):
                repeats[number] += 1
                cells[row, column] = self._cell(candidate, number, repeats[number])
        cells = {place: cell for place, cell in cells.items() if not candidates[place[0]].fault}
        by_instance = sorted(cells.values(), key=lambda cell: cell.entry.instance.digest)
        errors = {failure.key: failure.error for failure in self._journal.run(by_instance)}
        objectives = np.full((len(candidates), len(cases)), np.nan)
        with self._journal.store.reading():
            for (row, column), cell in cells.items():
                candidate, run = candidates[row], self._journal.store.read(cell.key, 1)
                if not run["run"] or run["late"][0]:
                    candidate.fault = errors.get(cell.key, "It gave no answer within the time limit")
                    continue
                objectives[row, column] = run["objective"][0]
                candidate.objectives.setdefault(cases[column], []).append(run["objective"][0])
        if not self.to_best_known:
            merits = self._sense.merit(self._references)
            np.fmax.at(merits, list(cases), np.fmax.reduce(self._sense.merit(objectives)))
            self._references = self._sense.merit(merits)
        self.spent += len(cells)
        self.on_runs(len(cells))
        return objectives

    def _cell(self, candidate: Candidate, number: int, repeat: int) -> Cell:
        case, solver = self.cases[number], candidate.solver
        try:
            solver.check(case.entry.instance, case.k)
        except InputError as error:
            candidate.fault = str(error)
        repeat += len(candidate.objectives.get(number, ()))
        seed = 0 if solver.deterministic else self._seed + _SEEDS_APART * repeat
        return replace(case, solver=solver, base_seed=seed, runs=1, trajectories=0, diversity=0)

    def gaps(self, objectives: np.ndarray, cases: Sequence[int]) -> np.ndarray:
        return self._sense.gap(objectives, self._references[list(cases)])

    def _gaps_of(self, candidate: Candidate) -> tuple[np.ndarray, list[int]]:
        cases = [number for number, objectives in candidate.objectives.items() for _ in objectives]
        return self.gaps(np.array([one for some in candidate.objectives.values() for one in some]), cases), cases

    def mean_gap(self, candidate: Candidate) -> float:
        return float(self._gaps_of(candidate)[0].mean()) if candidate.runs else np.nan

    def calibrate(self, finalists: Sequence[Candidate]) -> None:
        """Learn how hard each case is from those that lasted a race, since they are like the ones that matter."""
        self._finalists += [one for one in finalists if one not in self._finalists]
        totals, counts = np.zeros((2, len(self.cases)))
        for gaps, cases in map(self._gaps_of, self._finalists):
            np.add.at(totals, cases, gaps - gaps.mean())
            np.add.at(counts, cases, 1)
        self._difficulties = totals / np.maximum(counts, 1)

    def estimate(self, candidate: Candidate) -> float:
        """Its mean gap, corrected for how hard its cases were. Infinite if it has lost by a fault."""
        if candidate.fault or not candidate.runs:
            return np.inf
        gaps, cases = self._gaps_of(candidate)
        return float((gaps - self._difficulties[cases]).mean())
