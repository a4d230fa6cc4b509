"""Running candidates on the training cases, and estimating their gaps from the runs so far."""

import itertools
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from harness.config.plan import Cell
from harness.config.program_inputs import with_program_inputs
from harness.instances.sense import Sense
from harness.tuning.candidates import Candidate
from harness.tuning.journal import RunJournal
from solvers.errors import InputError

_SEED_STRIDE = 1_000_003  # is added for each repetition, so that a training run never has the seed of a test run


class TrainingEvaluator:
    """Runs candidates on the training cases, counts the budget that they use, and scores them by their gaps.

    A case is referred to by its index in `cases`. Gaps are to a case's best known objective if it has one, and
    otherwise to its best training run so far.
    """

    def __init__(self, cases: Sequence[Cell], journal: RunJournal, seed: int) -> None:
        """Each of `cases` is a cell that supplies an instance and k. Its solver and seed are ignored."""
        self.runs_spent = 0
        self.on_runs: Callable[[int], object] = lambda count: None  # is called with the number of runs just made
        self._cases = cases
        self._journal = journal
        self._seed = seed
        self._sense = Sense(cases[0].entry.instance.sense)

        best_known = [case.entry.best_known_at(case.k) for case in cases]
        self._references = np.array(best_known, float)  # None becomes NaN, until the case has a best run
        self._has_best_known = ~np.isnan(self._references)

        self._race_survivors: list[Candidate] = []
        self._difficulties = np.zeros(len(cases))  # how far each case's gap tends to lie above a candidate's mean
        self._case_order = self._endless_case_order()

    def next_cases(self, count: int) -> list[int]:
        """Return the indices of the next `count` cases to race on. Every case is used once before any is repeated."""
        return list(itertools.islice(self._case_order, count))

    def _endless_case_order(self) -> Iterator[int]:
        """Yield one shuffle of the case indices after another.

        The cases of each instance set are spread evenly over a shuffle, so that even a few cases are varied.
        """
        rng = random.Random(self._seed)
        case_count = len(self._cases)
        while True:
            indices_by_set: dict[str, list[int]] = {}
            for index in rng.sample(range(case_count), case_count):
                indices_by_set.setdefault(self._cases[index].entry.set_name, []).append(index)
            positions = {}  # from 0 to 1
            for indices in indices_by_set.values():
                for rank, index in enumerate(indices):
                    positions[index] = (rank + rng.random()) / len(indices)
            yield from sorted(positions, key=positions.__getitem__)

    def run(self, candidates: Sequence[Candidate], case_indices: Sequence[int]) -> np.ndarray:
        """Run each candidate once more on each case, and return the objectives, with a row for each candidate.

        The objectives are also added to the candidates. A run that fails, is late or cannot be made leaves NaN, and
        sets the candidate's `fault`.
        """
        cells = self._plan_cells(candidates, case_indices)
        cells_by_instance = sorted(cells.values(), key=lambda cell: cell.entry.instance.digest)
        errors = {failure.key: failure.error for failure in self._journal.run(cells_by_instance)}

        objectives = np.full((len(candidates), len(case_indices)), np.nan)
        with self._journal.store.reading():
            for (row, column), cell in cells.items():
                candidate = candidates[row]
                stored_runs = self._journal.store.read(cell.key, 1)
                if not stored_runs["run"] or stored_runs["late"][0]:
                    candidate.fault = errors.get(cell.key, "It gave no answer within the time limit")
                    continue
                objective = stored_runs["objective"][0]
                objectives[row, column] = objective
                candidate.objectives.setdefault(case_indices[column], []).append(objective)

        self._update_references(objectives, case_indices)
        self.runs_spent += len(cells)
        self.on_runs(len(cells))
        return objectives

    def _plan_cells(self, candidates: Sequence[Candidate], case_indices: Sequence[int]) -> dict[tuple[int, int], Cell]:
        """Return a cell of one run for each candidate and case, keyed by their positions in the two arguments.

        A candidate whose solver refuses one of the cases gets a `fault`. A candidate with a fault gets no cells.
        """
        cells = {}
        for row, candidate in enumerate(candidates):
            self._check_can_solve(candidate, case_indices)
            if candidate.fault:
                continue
            planned_runs: Counter[int] = Counter()  # a case can occur more than once
            for column, index in enumerate(case_indices):
                planned_runs[index] += 1
                repetition = len(candidate.objectives.get(index, ())) + planned_runs[index]
                cells[row, column] = self._single_run_cell(candidate, index, repetition)
        return cells

    def _check_can_solve(self, candidate: Candidate, case_indices: Sequence[int]) -> None:
        """Set the candidate's `fault` if its solver refuses one of these cases."""
        for index in case_indices:
            case = self._cases[index]
            try:
                with_program_inputs(candidate.solver, case.entry, case.k).check(case.entry.instance, case.k)
            except InputError as error:
                candidate.fault = str(error)

    def _single_run_cell(self, candidate: Candidate, case_index: int, repetition: int) -> Cell:
        """Return the cell for a candidate's run on a case. `repetition` is 1 for its first run there, and so on."""
        case = self._cases[case_index]
        solver = with_program_inputs(candidate.solver, case.entry, case.k)
        seed = 0 if solver.deterministic else self._seed + _SEED_STRIDE * repetition
        return replace(case, solver=solver, base_seed=seed, runs=1, trajectories=0, diversity=0)

    def _update_references(self, objectives: np.ndarray, case_indices: Sequence[int]) -> None:
        """Replace the reference of a case without a best known value if its column of `objectives` has a better one."""
        best_merits = self._sense.merit(self._references)
        new_merits = np.fmax.reduce(self._sense.merit(objectives))
        np.fmax.at(best_merits, list(case_indices), new_merits)
        best_runs = self._sense.merit(best_merits)  # `merit` is its own inverse
        self._references = np.where(self._has_best_known, self._references, best_runs)

    def gaps(self, objectives: np.ndarray, case_indices: Sequence[int]) -> np.ndarray:
        """Convert objectives to gaps in percent. The last axis of `objectives` follows `case_indices`."""
        return self._sense.gap(objectives, self._references[list(case_indices)])

    def mean_gap(self, candidate: Candidate) -> float:
        """Return the plain mean gap of a candidate's training runs, or NaN if it has none."""
        if not candidate.run_count:
            return np.nan
        gaps, _ = self._gaps_of_runs(candidate)
        return float(gaps.mean())

    def estimated_gap(self, candidate: Candidate) -> float:
        """Return a candidate's mean gap, corrected for the difficulty of the cases on which it ran.

        This makes candidates comparable that met different cases. It is infinite if there is a fault or no run.
        """
        if candidate.fault or not candidate.run_count:
            return np.inf
        gaps, case_indices = self._gaps_of_runs(candidate)
        return float((gaps - self._difficulties[case_indices]).mean())

    def update_difficulties(self, survivors: Sequence[Candidate]) -> None:
        """Estimate again how hard each case is, from the survivors of this race and of all earlier races.

        Only survivors are used, since they resemble the candidates whose estimates matter.
        """
        self._race_survivors += [survivor for survivor in survivors if survivor not in self._race_survivors]
        total_excess = np.zeros(len(self._cases))
        run_counts = np.zeros(len(self._cases))
        for survivor in self._race_survivors:
            gaps, case_indices = self._gaps_of_runs(survivor)
            np.add.at(total_excess, case_indices, gaps - gaps.mean())
            np.add.at(run_counts, case_indices, 1)
        self._difficulties = total_excess / np.maximum(run_counts, 1)

    def _gaps_of_runs(self, candidate: Candidate) -> tuple[np.ndarray, list[int]]:
        """Return the gap of each of a candidate's runs, and the index of each run's case."""
        objectives = []
        case_indices = []
        for index, case_objectives in candidate.objectives.items():
            objectives += case_objectives
            case_indices += [index] * len(case_objectives)
        return self.gaps(np.array(objectives), case_indices), case_indices
