"""Measure in simulated studies how often each kind of conclusion is false, and how often a true one is drawn.

docs/background/statistics.md explains the columns of the table.
"""

import argparse
import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tabulate import tabulate

import harness
from harness.report.conclusions import conclusions_of
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.gaps import OTHER_INSTANCES
from harness.report.statistics.pairs import PairTest
from harness.report.statistics.summary import Summary
from harness.study.record import CellRecord, Study, runs_frame
from solvers.base import WHOLE

Shape = tuple[int, int, int]  # the numbers of configurations, instances and runs
Noise = Callable[[np.random.Generator, Shape], np.ndarray]  # the table shows the name of such a function

LEVEL = 0.05
_NOISE_SD = 3
_PLANTED_LEAD = 3.0  # one SD of the normal noise
_INSTANCES_PER_SET = 5
_TYPICAL_EFFORT = 1000  # the median evaluations of a run with a target
_BUDGET = 3000  # about one in seven runs with normal noise needs more, and so misses its target
_TEST_NAMES = {PairTest.WELCH: "–", PairTest.PAIRED_T: "t", PairTest.WILCOXON: "Wilcoxon"}
_SCOPE_SUFFIXES = {"here": "_here", "beyond": ""}  # the endings of the columns that `harness.analyse` returns

# The shape of the real runs from which noise is resampled
_REAL_GAS = 4
_REAL_INSTANCES = 6
_REAL_RUNS = 100


def normal(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    """Draw normal noise with the same spread for every configuration."""
    return rng.normal(0, _NOISE_SD, shape)


def ties(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    """Draw noise of -1, 0 or 1, so that many runs tie."""
    return rng.binomial(2, 0.5, shape) - 1.0


def unequal(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    """Draw normal noise that is three times as large for every sixth configuration."""
    scales = np.where(np.arange(shape[0]) % 6 == 0, 3, 1)
    return normal(rng, shape) * scales[:, None, None]


def some_deterministic(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    """Draw rounded normal noise, except that every third configuration has none and always gives the others' mean."""
    scales = np.where(np.arange(shape[0]) % 3 == 0, 0, 1)
    return normal(rng, shape).round() * scales[:, None, None]


def one_ga(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    """Resample noise from real runs of the binary GA with uniform crossover, which are skewed and often tie."""
    objectives = _real_objectives()[1:2]
    return _resample(rng, shape, objectives - objectives.mean(axis=2, keepdims=True).round())


def four_gas(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    """Resample noise from real runs of four GAs, each moved to the mean 0 but with its own spread and shape."""
    objectives = _real_objectives()
    return _resample(rng, shape, objectives - objectives.mean(axis=2, keepdims=True))


@cache
def _real_objectives() -> np.ndarray:
    """Run four GAs on the six generated demo instances, and return the objectives by GA, instance and run."""
    overrides = ["encoding=binary,integer", "crossover=onepoint,uniform", f"runs={_REAL_RUNS}", "trajectories=0"]
    runs = harness.run_sweep(*overrides).sort_values(["encoding", "crossover", "instance", "run"])
    return runs["objective"].to_numpy(float).reshape(_REAL_GAS, _REAL_INSTANCES, _REAL_RUNS)


def _resample(rng: np.random.Generator, shape: Shape, residuals: np.ndarray) -> np.ndarray:
    """Draw with replacement from residuals by GA, instance and run. The GAs and instances are reused in turn."""
    configurations, instances, _ = np.indices(shape)
    runs = rng.integers(_REAL_RUNS, size=shape)
    return residuals[configurations % len(residuals), instances % _REAL_INSTANCES, runs]


@dataclass(frozen=True)
class StudyDesign:
    """The layout of a simulated study: a grid of up to four settings, which are named a to d, and its noise."""

    values_per_setting: tuple[int, ...]
    instances: int
    runs: int
    noise: Noise = normal
    missing_configurations: int = 0  # this many are left out at random, but never the first
    reduced_runs: int = 0  # unless this is 0, every second configuration has only this many runs
    quantity: str = "gap"  # for "scaled gap" the objectives lie around 0, and for "target" the noise is in the effort

    def __str__(self) -> str:
        """Return the design's entry in the table's column Noise."""
        phrases = [self.noise.__name__.replace("_", " ").replace("ga", "GA")]
        if self.missing_configurations:
            phrases.append(f"{self.missing_configurations} missing")
        if self.reduced_runs:
            phrases.append(f"half with {self.reduced_runs} runs")
        if self.quantity != "gap":
            phrases.append(self.quantity)
        return ", ".join(phrases)

    @property
    def grid(self) -> np.ndarray:
        """The value of each setting (column) in each configuration (row), including those that will be missing."""
        return np.array(list(itertools.product(*(range(count) for count in self.values_per_setting))))

    def simulate(self, rng: np.random.Generator, lead: float) -> Study:
        """Return a study in which the value 0 of setting a is better by `lead`, and nothing else matters."""
        grid = self.grid
        shape = len(grid), self.instances, self.runs
        configurations, instances, runs = np.indices(shape).reshape(3, -1)  # each has an entry for each run
        leads = np.where(grid[configurations, 0] == 0, lead, 0)
        results = self._results(instances, leads + self.noise(rng, shape).ravel())

        missing = 1 + rng.permutation(len(grid) - 1)[: self.missing_configurations]
        is_included = ~np.isin(configurations, missing) & (runs < self.runs_of(configurations))
        study = _study_without_results(self)
        included_runs = study.runs.assign(**results)[is_included].reset_index(drop=True)
        cells = {cell_id: study.cells[cell_id] for cell_id in included_runs["cell"].unique()}
        return replace(study, cells=cells, runs=included_runs)

    def _results(self, instances: np.ndarray, merits: np.ndarray) -> dict[str, np.ndarray]:
        """Return the columns of results for runs on these instances, which are better by `merits` than the typical."""
        if self.quantity == "gap":
            return {"objective": 200 + instances + merits}
        if self.quantity == "scaled gap":
            return {"objective": merits * 10.0 ** -(instances % 6)}
        efforts = np.ceil(_TYPICAL_EFFORT * np.exp(-merits / _NOISE_SD))
        has_reached = efforts <= _BUDGET
        return {
            "objective": np.where(has_reached, 200.0, 199.0),
            "evaluations": np.minimum(efforts, _BUDGET).astype(int),
            "stopped_by": np.where(has_reached, "target", "evaluations"),
        }

    def runs_of(self, configurations: np.ndarray | int) -> np.ndarray:
        """Return how many runs the configurations with these numbers have on each instance."""
        return np.where(configurations % 2 == 0, self.runs, self.reduced_runs or self.runs)


@cache
def _study_without_results(design: StudyDesign) -> Study:
    """Return a study with a row for every configuration, instance and run, in that order, whose objectives are all 0.

    It is built once, since that takes longer than to analyse it.
    """
    names = [f"i{number}" for number in range(design.instances)]
    facts = {"origin": "files", "paper_set": None, "weighted": False}
    instances = {
        name: facts | {"name": name, "set": f"set{number // _INSTANCES_PER_SET}", "hash": name}
        for number, name in enumerate(names)
    }
    cells = {}
    for number, values in enumerate(design.grid.tolist()):
        options = {f"solver.{key}": value for key, value in zip("abcd", values, strict=False)}
        settings = {"solver": "ga", "base_seed": 0} | options
        if design.quantity == "target":
            settings["target"] = 200
        for name in names:
            cells[f"{number} {name}"] = CellRecord(name, None, 5, settings, "1", int(design.runs_of(number)))

    rows = pd.DataFrame(itertools.product(cells, range(design.runs)), columns=["cell", "run"])
    rows = rows.assign(seed=0, objective=0, cpu_seconds=1, evaluations=1, counting=WHOLE, machine="simulated")
    rows = rows.assign(solution="", upper_bound=np.nan, optimal=False)
    return Study(instances, cells, runs_frame(rows, cells), histories={}, failures=[], sweeps=[])


DESIGNS = [
    StudyDesign((2,), 1, 2),
    StudyDesign((2,), 1, 30),
    StudyDesign((2, 2), 6, 30),
    StudyDesign((2, 2), 1, 2, ties),
    StudyDesign((2, 3), 1, 5, ties),
    StudyDesign((2, 3, 4), 2, 2, ties),
    StudyDesign((2, 3, 4), 3, 2, ties),
    StudyDesign((2, 3, 4), 1, 30, unequal),
    StudyDesign((2, 3, 4), 5, 2, unequal),
    StudyDesign((2, 3), 1, 2, some_deterministic),
    StudyDesign((2, 3), 5, 10, some_deterministic),
    StudyDesign((2, 3), 1, 30, reduced_runs=2),
    StudyDesign((2, 3, 4), 1, 30, reduced_runs=5),
    StudyDesign((2, 2, 2, 2), 10, 5, missing_configurations=1),
    StudyDesign((2, 2, 2, 2), 1, 5, missing_configurations=5),
    StudyDesign((2, 3, 4, 4), 1, 2),
    StudyDesign((2, 3, 4, 4), 1, 10, unequal),
    StudyDesign((2, 3, 4, 4), 10, 3, unequal),
    StudyDesign((2, 2), 6, 30, four_gas),
    StudyDesign((2, 3), 1, 2, one_ga),
    StudyDesign((2, 3, 4), 1, 30, one_ga),
    StudyDesign((2, 3, 4), 3, 5, one_ga),
    StudyDesign((2, 3, 4), 1, 30, four_gas),
    StudyDesign((2, 3, 4, 4), 6, 2, one_ga),
    StudyDesign((2, 3, 4, 4), 6, 10, four_gas),
    StudyDesign((2,), 12, 5),
    StudyDesign((2,), 60, 1, ties),
    StudyDesign((2, 2), 12, 3, unequal),
    StudyDesign((2, 2), 18, 10, four_gas),
    StudyDesign((2,), 6, 3, quantity="scaled gap"),
    StudyDesign((2, 2), 12, 5, unequal, quantity="scaled gap"),
    StudyDesign((2,), 1, 30, quantity="target"),
    StudyDesign((2, 2), 12, 5, quantity="target"),
]


def claims_in_trial(design: StudyDesign, seed: int) -> dict[str, bool]:
    """Analyse two simulated studies, and return for each kind of claim whether it was made.

    In the null study all configurations are equal, and in the planted study one value of setting a is better. The
    claims named "power" are true, and all others are false.
    """
    rng = np.random.default_rng(seed)
    null = conclusions_of(design.simulate(rng, 0), LEVEL)
    planted = conclusions_of(design.simulate(rng, _PLANTED_LEAD), LEVEL)
    is_truly_best = planted.configurations["solver.a"] == 0
    is_planted_term = planted.effects["term"] == "solver.a"

    claims = {}
    for scope, suffix in _SCOPE_SUFFIXES.items():
        significant = f"significant{suffix}"
        in_best_group = planted.configurations[f"in_best_group{suffix}"]
        claims[f"pair {scope}"] = null.pairs[significant].any()
        claims[f"group {scope}"] = not in_best_group[is_truly_best].all()
        claims[f"effect {scope}"] = null.effects[significant].any()
        claims[f"idle effect {scope}"] = planted.effects[significant][~is_planted_term].any()
        if is_planted_term.any():
            claims[f"power {scope}"] = planted.effects[significant][is_planted_term].any()
        else:  # a study of a single setting has no table of effects
            claims[f"power {scope}"] = not in_best_group.all()

    # These phrases are from the sentences of harness/report/winner.py and findings.py.
    claims["winner here"] = "is best" in null.finding
    claims["winner beyond"] = "significantly the best" in null.finding
    claims["reversal"] = bool(re.search(r"(best|better) solver\.\w depends on", planted.finding + planted.details))
    return claims


def claim_rates(design: StudyDesign, trials: int) -> pd.Series:
    """Return the share of trials in which each claim of `claims_in_trial` is made."""
    return pd.DataFrame([claims_in_trial(design, seed) for seed in range(trials)]).mean()


def _test_across_instances(design: StudyDesign) -> PairTest:
    """Return the test that the analysis chooses for this design, which no result can change."""
    analysis = analysis_of(Summary(design.simulate(np.random.default_rng(0), 0), LEVEL))
    assert analysis
    return analysis.pairs[OTHER_INSTANCES].test


def _table_row(design: StudyDesign, rates: pd.Series) -> dict[str, object]:
    """Return a design's row of the table by column header, with its rates in percent."""

    def in_both_scopes(kind: str, decimals: int) -> str:
        """Format the rates of one kind of claim as two percentages, one for each scope."""
        return " / ".join(f"{100 * rates[f'{kind} {scope}']:.{decimals}f}" for scope in _SCOPE_SUFFIXES)

    return {
        "Noise": str(design),
        "Configurations": np.prod(design.values_per_setting) - design.missing_configurations,
        "Instances": design.instances,
        "Runs": design.runs,
        "Test": _TEST_NAMES[_test_across_instances(design)],
        "Pair": in_both_scopes("pair", 1),
        "Group": in_both_scopes("group", 1),
        "Effect": in_both_scopes("effect", 1),
        "Idle effect": in_both_scopes("idle effect", 1),
        "Winner": in_both_scopes("winner", 1),
        "Reversal": f"{100 * rates['reversal']:.1f}",
        "Power": in_both_scopes("power", 0),
    }


def main() -> None:
    """Simulate every design, and print the table of false claims."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000, help="the number of trials of each design")
    parser.add_argument("--jobs", type=int, default=-1, help="the number of cores to use (default: all)")
    options = parser.parse_args()
    all_rates = Parallel(options.jobs)(delayed(claim_rates)(design, options.trials) for design in DESIGNS)
    rows = [_table_row(design, rates) for design, rates in zip(DESIGNS, all_rates, strict=True)]
    print(tabulate(rows, "keys", "pipe", disable_numparse=True))


if __name__ == "__main__":
    # Workers can find this module's functions only under its real name, and not in __main__.
    from benchmarks import conclusions

    conclusions.main()
