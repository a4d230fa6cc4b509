"""Each question, and their combinations, against brute force in exact arithmetic."""

import itertools
import json
import os
from dataclasses import asdict
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from harness import InputError, Instance, load, solve
from harness.answer.question import build_question
from harness.answer.verification import Claim, check_claim
from solvers.errors import InvalidAnswer
from tests.helpers import EXAMPLES, random_matrix

SITES = Instance.from_sets({"Mill": [1, 2, 3], "Dock": [3, 4], "Park": [5]}, dict.fromkeys(range(1, 7), 1))


def wild_numbers(dice, count):
    """Computed, decimal, zero, tiny and huge, with many ties and near-ties."""
    small = dice.integers(0, 5, count)
    kinds = [small / 1.07, small * 0.1, small / 10, small / 3, 10.0 ** dice.integers(-15, 16, count), small * 1e-90]
    kinds += [small * 1e80 / 7, dice.random(count), small + 1e15 * (dice.random(count) < 0.3), small * 1.0]
    one, other = (kinds[i] for i in dice.integers(len(kinds), size=2))
    return np.where(dice.random(count) < dice.choice([0, 0.4]), other, one)


class Case:
    def __init__(self, seed, is_wild=False):
        self.dice = dice = np.random.default_rng(seed)
        m, self.n = int(dice.integers(1, 30)), int(dice.integers(3, 10))
        self.matrix = random_matrix(seed, m, self.n, dice.choice([0.1, 0.25, 0.4]))
        kinds = [np.ones(m), dice.integers(0, 9, m), dice.integers(0, 900, m) / 100, dice.random(m)]
        self.weights = [*kinds, np.append(dice.integers(1, 4, m - 1), 1e13)][seed % 5]
        if is_wild:
            self.weights = wild_numbers(dice, m)
        self.instance = Instance.from_array(self.matrix, self.weights)
        order = (dice.permutation(self.n) + 1).tolist()
        self.keep, self.exclude = order[: dice.integers(3)], order[2 : 2 + dice.integers(2)]
        costs = [None, dice.integers(0, 6, self.n), dice.integers(1, 30, self.n) / 10, dice.random(self.n)]
        self.costs = wild_numbers(dice, self.n) if is_wild else costs[seed // 5 % 4]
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


@pytest.mark.parametrize("solver", ["auto", "exact", "greedy"])
def test_no_claim_is_false_whatever_the_numbers_and_the_question(solver):
    proofs = []
    for case in (Case(seed, is_wild=True) for seed in range(int(os.environ.get("MKCP_WILD_CASES", 80)))):
        dice, every, total = case.dice, case.choices(), sum(map(Fraction, map(str, case.weights)))
        some, other = (every[i] for i in dice.integers(len(every), size=2))
        limits = {"k": max(1, len(some))} if dice.random() < 0.5 else {}
        target = float(case.covers(other) / total) if case.covers(other) and dice.random() < 0.5 else None
        if target is None or dice.random() < 0.3:  # a budget that a choice meets, or misses by a rounding error
            limits["budget"] = max(float(case.cost(some)), np.nextafter(float(case.cost(case.keep)), np.inf))
        allowed, plan = case.choices(**limits), {"only": some} if some and dice.random() < 0.3 else {}
        enough = [one for one in allowed if target and case.covers(one) >= Fraction(str(target)) * total]
        try:
            asked = {"target": target, **limits, **case.asked, **(plan if some in allowed else {})}
            answer = solve(case.instance, solver=solver, time_limit=0.5, **asked)
        except InputError as error:
            assert target and (not enough or "was found" in str(error))
            continue
        found = answer.best or answer
        assert sorted(found.columns) in map(sorted, enough if target else allowed)
        assert (found.objective, found.cost) == (
            float(case.covers(found.columns)),
            pytest.approx(case.cost(found.columns)),
        )
        for one in (found, answer):
            if target:
                least = min(map(case.cost, enough))
                assert float(one.lower_bound) <= float(least)
                assert not one.optimal or (
                    case.cost(one.columns) == least and sorted(one.columns) in map(sorted, enough)
                )
            else:
                most = max(map(case.covers, allowed))
                assert float(one.upper_bound) >= float(most) and (not one.optimal or case.covers(one.columns) == most)
        proofs.append(found.optimal)
    assert solver == "greedy" or np.mean(proofs) > 0.8


def test_computed_costs_and_shares_are_met_exactly():
    sites, cost = Instance.from_sets({"A": [1, 2, 3], "B": [3]}), 3 / 1.07
    for asked in ({"target": 1}, {"budget": cost}):
        found = solve(sites, costs=[cost, 100], **asked)
        assert (found.columns, found.upper_bound, found.optimal) == (["A"], 3, True)
    plan = solve(Instance.from_array(np.eye(2), [0.3, 0.1]), only=1, target="75%")
    assert plan.optimal and plan.share == 0.75 and "reaches 75%" in plan._repr_html_()
    assert solve(SITES, costs=[10**17 + 1, 10**17, 10**17], budget=10**17).columns == ["Dock"]


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        (Claim([0, 1, 2], 3, 5), "an excluded set"),
        (Claim([1], 2, 5), "lacks a kept"),
        (Claim([0, 1], 1, 5), "more than k"),
        (Claim([0, 1], 2, 5), "more than the budget"),
        (Claim([0], 2, 2), "upper bound"),
    ],
)
def test_the_final_check_stops_a_false_answer(claim, words):
    with pytest.raises(InvalidAnswer, match=words):
        check_claim(
            build_question(SITES, print, "{}=", keep="Mill", exclude="Park", costs=[1, 1e-20, 1], budget=1), claim
        )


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
        ({"keep": ["Mill", "Dock"], "costs": [5, 2, 1], "budget": 6}, "cost 7, more .* the most expensive is Mill"),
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


@pytest.mark.slow
def test_a_budgeted_benchmark_is_read_as_it_is(samples):
    instance = load(samples / "budgeted" / "bmcp_585_600_0.075_1500.txt.gz")
    found = solve(instance, time_limit=0.5)
    assert found.cost <= found.budget == 1500 and solve(instance, solver="greedy").objective < found.objective
    assert found.upper_bound >= 71_025
