"""How often each kind of claim is false, and how often a true one is made, in simulated studies."""

import argparse
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from tabulate import tabulate

import harness

Noise = Callable[[np.random.Generator, tuple[int, int, int]], np.ndarray]  # by configuration, instance and run


def normal(dice: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    return dice.normal(0, 3, shape)


def ties(dice: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    return dice.binomial(2, 0.5, shape) - 1.0


def unequal(dice: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    """One configuration in six is three times as noisy."""
    return normal(dice, shape) * np.where(np.arange(shape[0]) % 6, 1, 3)[:, None, None]


def some_deterministic(dice: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    """One configuration in three always gives the others' mean."""
    return normal(dice, shape).round() * (np.arange(shape[0]) % 3 > 0)[:, None, None]


@cache
def _real_runs() -> np.ndarray:
    """Of four GAs on the six generated instances."""
    matrix = "encoding=binary,integer", "crossover=onepoint,uniform", "runs=100", "trajectories=0"
    runs = harness.run_sweep(*matrix).sort_values(["encoding", "crossover", "instance", "run"])
    return runs["objective"].to_numpy(float).reshape(4, 6, 100)


def _resampled(dice: np.random.Generator, shape: tuple[int, int, int], pools: np.ndarray) -> np.ndarray:
    configurations, instances, _ = np.indices(shape)
    return pools[configurations % len(pools), instances % 6, dice.integers(100, size=shape)]


def one_ga(dice: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    """Binary with uniform crossover, whose runs are skewed and often tie."""
    pool = _real_runs()[1:2]
    return _resampled(dice, shape, pool - pool.mean(axis=2, keepdims=True).round())


def four_gas(dice: np.random.Generator, shape: tuple[int, int, int]) -> np.ndarray:
    """Each with its own spread and shape, moved to one mean."""
    return _resampled(dice, shape, _real_runs() - _real_runs().mean(axis=2, keepdims=True))


@dataclass(frozen=True)
class Design:
    values: tuple[int, ...]  # how many each setting has
    instances: int
    runs: int
    noise: Noise = normal
    holes: int = 0  # configurations that are missing
    short: int = 0  # the runs of every other configuration, if those have fewer

    def __str__(self) -> str:
        more = [f"{self.holes} missing"] * bool(self.holes) + [f"half with {self.short} runs"] * bool(self.short)
        return ", ".join([self.noise.__name__.replace("_", " ").replace("ga", "GA"), *more])

    def study(self, dice: np.random.Generator, lead: float) -> pd.DataFrame:
        """The first setting's first value is better by `lead`, on each instance. No other setting acts."""
        grid = np.array(list(itertools.product(*map(range, self.values))))
        shape = len(grid), self.instances, self.runs
        configuration, instance, run = np.indices(shape).reshape(3, -1)
        objective = 200 + instance + lead * (grid[configuration, 0] == 0) + self.noise(dice, shape).ravel()
        columns = {"instance": [f"i{one}" for one in instance], "k": 5, "solver": "S", "run": run}
        frame = pd.DataFrame(columns | dict(zip("abcd", grid[configuration].T, strict=False)))
        is_run = ~np.isin(configuration, 1 + dice.permutation(len(grid) - 1)[: self.holes])
        is_run &= (configuration % 2 == 0) | (run < (self.short or self.runs))
        return frame.assign(objective=objective)[is_run]


DESIGNS = [
    Design((2,), 1, 2),
    Design((2,), 1, 30),
    Design((2, 2), 6, 30),
    Design((2, 2), 1, 2, ties),
    Design((2, 3), 1, 5, ties),
    Design((2, 3, 4), 2, 2, ties),
    Design((2, 3, 4), 3, 2, ties),
    Design((2, 3, 4), 1, 30, unequal),
    Design((2, 3, 4), 5, 2, unequal),
    Design((2, 3), 1, 2, some_deterministic),
    Design((2, 3), 5, 10, some_deterministic),
    Design((2, 3), 1, 30, short=2),
    Design((2, 3, 4), 1, 30, short=5),
    Design((2, 2, 2, 2), 10, 5, holes=1),
    Design((2, 2, 2, 2), 1, 5, holes=5),
    Design((2, 3, 4, 4), 1, 2),
    Design((2, 3, 4, 4), 1, 10, unequal),
    Design((2, 3, 4, 4), 10, 3, unequal),
    Design((2, 2), 6, 30, four_gas),
    Design((2, 3), 1, 2, one_ga),
    Design((2, 3, 4), 1, 30, one_ga),
    Design((2, 3, 4), 3, 5, one_ga),
    Design((2, 3, 4), 1, 30, four_gas),
    Design((2, 3, 4, 4), 6, 2, one_ga),
    Design((2, 3, 4, 4), 6, 10, four_gas),
]
LEAD = 3.0  # one SD of the normal noise


def claims(design: Design, seed: int) -> dict[str, bool]:
    """Which false claims a study of equals makes, and what is concluded where one setting acts."""
    dice = np.random.default_rng(seed)
    equals, planted = (harness.analyse(design.study(dice, lead)) for lead in (0, LEAD))
    is_best, acts = planted.configurations["solver.a"] == 0, planted.effects["term"] == "solver.a"
    found = {}
    for question, ending in (("here", "_here"), ("beyond", "")):
        in_group, significant = planted.configurations[f"in_best_group{ending}"], f"significant{ending}"
        found[f"pair {question}"] = equals.pairs[significant].any()
        found[f"group {question}"] = not in_group[is_best].all()
        found[f"effect {question}"] = equals.effects[significant].any()
        found[f"idle effect {question}"] = planted.effects[significant][~acts].any()
        found[f"power {question}"] = (planted.effects[significant][acts] if acts.any() else ~in_group).any()
    found["winner"] = "is best" in equals.headline or "significantly the best" in equals.headline
    found["reversal"] = any(
        word in planted.headline + planted.details for word in ("The best solver.", "on the instance:")
    )
    return found


def rates(design: Design, trials: int) -> pd.Series:
    return pd.DataFrame([claims(design, seed) for seed in range(trials)]).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    trials = parser.parse_args().trials
    rows = []
    for design, found in zip(DESIGNS, Parallel(-1)(delayed(rates)(one, trials) for one in DESIGNS), strict=True):
        row = {"Noise": str(design), "Configurations": np.prod(design.values) - design.holes}
        row |= {"Instances": design.instances, "Runs": design.runs}
        for kind in ("pair", "group", "effect", "idle effect"):
            row[kind.capitalize()] = " / ".join(f"{100 * found[f'{kind} {one}']:.1f}" for one in ("here", "beyond"))
        row |= {kind.capitalize(): f"{100 * found[kind]:.1f}" for kind in ("winner", "reversal")}
        rows.append(row | {"Power": " / ".join(f"{100 * found[f'power {one}']:.0f}" for one in ("here", "beyond"))})
    print(tabulate(rows, "keys", "pipe", disable_numparse=True))


if __name__ == "__main__":
    from benchmarks import conclusions  # workers find its functions only under that name

    conclusions.main()
