"""Each question, and their combinations, against brute force in exact arithmetic."""

import itertools
import json
from dataclasses import asdict
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from harness import InputError, Instance, load, solve
from tests.helpers import EXAMPLES, random_matrix

SITES = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4], "Park": [5]}, dict.fromkeys(range(1, 7), 1))


class Case:
    def __init__(self, seed):
        self.dice = dice = np.random.default_rng(seed)
        m, self.n = int(dice.integers(1, 30)), int(dice.integers(3, 10))
        self.matrix = random_matrix(seed, m, self.n, dice.choice([0.1, 0.25, 0.4]))
        kinds = [np.ones(m), dice.integers(0, 9, m), dice.integers(0, 900, m) / 100, dice.random(m)]
        self.weights = [*kinds, np.append(dice.integers(1, 4, m - 1), 1e13)][seed % 5]
        self.instance = Instance.from_array(self.matrix, self.weights)
        order = (dice.permutation(self.n) + 1).tolist()
        self.keep, self.exclude = order[: dice.integers(3)], order[2 : 2 + dice.integers(2)]
        costs = [None, dice.integers(0, 6, self.n), dice.integers(1, 30, self.n) / 10, dice.random(self.n)]
        self.costs = costs[seed // 5 % 4]
        self.asked = {"keep": self.keep, "exclude": self.exclude, "costs": self.costs}

    def covers(self, names):
        return sum(map(Fraction, map(str, self.weights[self.matrix[:, [j - 1 for j in names]].any(axis=1)])))

    def cost(self, names):
        return len(names) if self.costs is None else sum(Fraction(str(self.costs[j - 1])) for j in names)

    def choices(self, k=None, budget=None):
        free = [j for j in range(1, self.n + 1) if j not in self.keep + self.exclude]
        every = (self.keep + list(some) for size in range(self.n) for some in itertools.combinations(free, size))
        fits = lambda one: budget is None or self.cost(one) <= Fraction(str(budget))  # noqa: E731
        return [one for one in [*every, self.keep + free] if len(one) <= (k or self.n) and fits(one)]

    def limits(self):
        k = len(self.keep) + int(self.dice.integers(1, 4))
        if self.costs is None:
            return {"k": k}
        return {
            "k": self.dice.choice([k, None]),
            "budget": round(float(self.cost(self.keep)) + self.dice.uniform(0.1, 4), 1),
        }

    def check(self, found, **limits):
        assert sorted(found.columns) in map(sorted, self.choices(**limits))
        assert found.objective == pytest.approx(float(self.covers(found.columns)), rel=1e-14)
        assert sum(found.gains) == pytest.approx(found.objective, rel=1e-14)
        assert found.cost == (None if self.costs is None else float(self.cost(found.columns)))


@pytest.mark.parametrize("solver", ["auto", "exact", "greedy"])
def test_the_most_within_k_and_a_budget_with_sets_kept_and_excluded(solver):
    for case in map(Case, range(160)):
        limits = case.limits()
        found = solve(case.instance, solver=solver, **limits, **case.asked)
        best = max(map(case.covers, case.choices(**limits)))
        case.check(found, **limits)
        assert found.upper_bound >= float(best) * (1 - 1e-15)
        assert (found.optimal or solver == "greedy") and (case.covers(found.columns) == best or not found.optimal)


@pytest.mark.parametrize("solver", ["auto", "greedy"])
def test_the_least_that_reaches_a_target(solver):
    outcomes = set()
    for seed, case in enumerate(map(Case, range(200))):
        target, limits = ["30%", "55%", "80%", "100%"][seed % 7 % 4], case.limits() if seed % 3 == 0 else {}
        needed = Fraction(int(target[:-1]), 100) * sum(map(Fraction, map(str, case.weights)))
        sizes = [case.cost(one) for one in case.choices(**limits) if case.covers(one) >= needed]
        try:
            found = solve(case.instance, target=target, solver=solver, **limits, **case.asked)
        except InputError as error:
            assert not sizes or (solver == "greedy" and "No choice was found" in str(error))
            outcomes.add(str(error)[:6])
            continue
        case.check(found, **limits)
        assert case.covers(found.columns) >= needed and found.lower_bound <= float(min(sizes))
        assert (found.optimal or solver == "greedy") and (case.cost(found.columns) == min(sizes) or not found.optimal)
    assert outcomes == {"All th", "No cho"}


@pytest.mark.parametrize("solver", ["auto", "ga"])
def test_each_k_is_solved_for_itself_and_is_no_worse_than_the_one_before(solver):
    for case in map(Case, range(0, 60, 1 if solver == "auto" else 20)):
        budget = case.limits().get("budget")
        series = solve(case.instance, f"{max(1, len(case.keep))}..5", solver, budget=budget, **case.asked)
        assert [one.objective for one in series] == sorted(one.objective for one in series)
        for found in series:
            case.check(found, k=found.k, budget=budget)
            assert case.covers(found.columns) == max(map(case.covers, case.choices(found.k, budget)))


def test_a_plan_is_scored_beside_the_best_of_its_size():
    for case in map(Case, range(60)):
        plan = max(case.choices(len(case.keep) + 2), key=lambda one: (len(one), sum(one) % 5))
        found = solve(case.instance, only=plan, **case.asked)
        best = max(map(case.covers, case.choices(len(plan))))
        assert sorted(found.columns) == sorted(plan) and case.covers(found.best.columns) == best
        assert found.upper_bound == found.best.objective and found.optimal == (case.covers(plan) == best)


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"target": "90%"}, "cover only 83.33%, as none covers 1 element: 6. The highest target is 83.33%"),
        ({"target": 95}, "Try target=95%"),
        ({"target": 0.8, "k": 2}, "No choice reaches 80% with k = 2. It can be done with 3 sets"),
        ({"keep": ["Mill", "Dock"], "costs": [5, 2, 1], "budget": 6}, "cost 7, more .* the dearest is Mill"),
        ({"keep": ["Mill", "Dock"], "k": 1}, "Choose k of 2 or more"),
        ({"keep": "mil", "k": 1}, "The closest: Mill"),
        ({"keep": "Mill", "exclude": "Mill", "k": 1}, "both chosen and excluded"),
        ({"budget": 3}, "needs the sets' costs"),
        ({"budget": 3, "costs": {"Mill": 1}}, "Set 'Dock' has no cost"),
        ({"budget": 3, "costs": [1, 2, 3], "solver": "ga"}, "ga cannot take costs"),
        ({"k": "5..2"}, "must rise"),
        ({}, "Say how many"),
    ],
)
def test_a_question_with_no_answer_gets_the_reason_and_the_nearest_thing(asked, words):
    with pytest.raises(InputError, match=words):
        solve(SITES, **asked)


def test_costs_come_by_label_and_decimals_add_exactly():
    costs = pd.Series({"Park": 0.2, "Dock": 9, "Mill": 0.1})
    assert solve(SITES, costs=costs, budget=0.3).columns == ["Mill", "Park"]


def test_costs_come_from_a_file_or_a_column(tmp_path):
    (tmp_path / "costs.csv").write_text("id,sensor,rent\n1,Ost,1\n2,Nord,1\n3,Süd,9\n", encoding="utf-8")
    (tmp_path / "pairs.csv").write_text("site,point,rent\nA,x,5\nA,y,5\nB,y,2\n")
    assert solve(load(EXAMPLES / "formats" / "pairs.csv"), costs="costs.csv", budget=2).objective == 8.75
    assert solve(load("pairs.csv"), costs="rent", budget=4).columns == ["B"]
    assert solve(load("pairs.csv", costs="rent"), target=1).cost == 5


def test_a_solution_is_still_plain_data():
    assert json.loads(json.dumps(asdict(solve(SITES, only="Park"))))["best"]["columns"] == ["Mill"]


def test_a_budgeted_benchmark_is_read_as_it_is(samples):
    instance = load(samples / "budgeted" / "bmcp_585_600_0.075_1500.txt.gz")
    found = solve(instance, time_limit=0.5)
    assert found.cost <= found.budget == 1500 and solve(instance, solver="greedy").objective < found.objective
    assert found.upper_bound >= 71_025
