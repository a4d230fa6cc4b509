"""Which quantity and which test decide, and when a winner may be named."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import harness
from harness.cli import report
from harness.report.conclusions import conclusions_of
from harness.report.figures.quality import QualityFigures
from harness.report.statistics.analysis import analysis_of
from harness.report.statistics.signed_ranks import signed_rank_test
from harness.report.statistics.summary import Summary
from harness.report.tables.comparisons import comparisons_table
from harness.report.tables.overview import overview_table
from harness.tuning.verdict import judge_tuning
from solvers.errors import InputError
from tests.helpers import ROOT
from tests.report.test_conclusions import runs_of
from tests.studies import made_up, said_of

FILES = ROOT / "tests" / "fixtures" / "verdicts"


def analysed(name, **options):
    return harness.analyse(pd.read_csv(FILES / f"{name}.csv"), **options)


def stochastic_study(**objectives):
    """Make a study from each solver's runs on each instance. The solvers are the values of one option."""
    return made_up(
        {
            (f"i{instance}", 1, (("solver.kind", solver),)): list(runs)
            for solver, instances in objectives.items()
            for instance, runs in enumerate(instances)
        }
    )


def study_with_target(evaluations, objectives, target=100):
    """Make a study of one instance from each solver's evaluations and objectives."""
    study = made_up({("x", 1, (("solver.kind", name), ("target", target))): objectives[name] for name in objectives})
    runs = study.runs.assign(evaluations=np.concatenate(list(evaluations.values())), counting="whole")
    return replace(study, runs=runs.assign(stopped_by=np.where(runs["objective"] >= target, "target", "evaluations")))


def test_the_signed_rank_test_is_scipys_and_is_exact_with_ties():
    rng = np.random.default_rng(0)
    for count in (1, 10, 50, 51, 80):
        leads = rng.normal(0.3, size=(count, 4))
        expected = [stats.wilcoxon(column).pvalue for column in leads.T]
        assert signed_rank_test(leads).p == pytest.approx(expected)

    tied = rng.integers(-2, 4, (11, 20)).astype(float)
    for column, positive_sum, _, p in zip(tied.T, *signed_rank_test(tied), strict=True):
        untied = column[column != 0]
        ranks = stats.rankdata(abs(untied))
        signed_sums = np.array(list(itertools.product((-1, 1), repeat=len(ranks)))) @ ranks
        assert positive_sum == ranks[untied > 0].sum()
        assert p == pytest.approx(np.mean(abs(signed_sums) >= abs(np.sign(untied) @ ranks)))
    assert signed_rank_test(np.zeros((12, 1))).p == [1]


def test_eleven_wins_and_a_tie_are_significant_unless_the_t_test_is_asked_for():
    runs = runs_of(a=[[1000]] * 12, b=[[1000], [500], *([999 - i] for i in range(10))])
    found = harness.analyse(runs)
    pair = found.pairs.iloc[0]
    assert pair["test"].startswith("Wilcoxon") and pair["p"] == pytest.approx(2 / 2**11)
    assert pair[["wins", "ties", "losses"]].tolist() == [11, 1, 0]
    assert "significantly the best on other instances" in found.finding and "too few runs" not in found.finding
    by_t = harness.analyse(runs, test="t")
    assert "t-test" in by_t.pairs["test"][0] and not by_t.pairs["significant"][0]
    with pytest.raises(InputError, match="'wilcoxon' or 't'"):
        harness.analyse(runs, test="sign")


@pytest.mark.parametrize(
    ("instances", "solvers", "level", "test"),
    [(9, 2, 0.05, "paired"), (10, 7, 0.05, "Wilcoxon"), (10, 8, 0.05, "paired"), (10, 2, 0.001, "paired")],
)
def test_the_size_of_the_study_chooses_the_test(instances, solvers, level, test):
    objectives = np.random.default_rng(0).normal(100, size=(solvers, instances, 2))
    found = conclusions_of(stochastic_study(**dict(zip("abcdefgh", objectives, strict=False))), level)
    assert found.pairs["test"].str.startswith(test).all()
    assert ("other instances" in found.finding) == (instances >= 10)


def test_a_single_configuration_on_many_instances_has_nothing_to_test():
    assert harness.analyse(runs_of(a=[[5, 6]] * 12)).finding.startswith("There is nothing to compare")


def test_wilcoxons_test_can_overrule_the_better_mean():
    noise = np.array([0, 0.1, 0.2])
    study = stochastic_study(lucky=[100 + noise] * 20, steady=[20 + noise, *[101 + noise] * 19])
    found = conclusions_of(study, 0.05)
    assert found.configurations["solver.kind"].tolist() == ["lucky", "steady"]
    assert found.configurations["in_best_group"].tolist() == [False, True]
    assert "is best" not in found.finding and "on 19 of them, and is significantly better" in found.finding
    assert "significantly worse by Wilcoxon" in found.pairs["warning"][0]


@pytest.mark.parametrize(("name", "options"), [("near_zero", {}), ("tiny_errors", {"minimise": True})])
def test_values_near_zero_are_compared_by_their_scaled_gap(name, options):
    found = analysed(name, **options)
    runs = pd.read_csv(FILES / f"{name}.csv")
    by_instance = runs.groupby("instance")["objective"]
    best = by_instance.transform("min" if options else "max")
    scaled = abs(runs["objective"] - best) / (by_instance.transform("max") - by_instance.transform("min"))
    expected = scaled.groupby(runs["solver"]).mean().sort_values()
    assert found.configurations["solver"].tolist() == expected.index.tolist()
    assert found.configurations["scaled_gap"].tolist() == pytest.approx(expected.tolist())
    assert re.match(r".*“Tabu[^”]*” is best: its mean scaled gap", found.finding)


def test_an_instance_keeps_its_best_known_value_when_another_has_none():
    study = stochastic_study(a=[[90, 90], [50, 50]], b=[[80, 80], [40, 40]])
    study.instances["i0"]["best_known"] = {"1": 100}
    found = conclusions_of(study, 0.05)
    assert found.configurations["gap_percent"].tolist() == pytest.approx([(10 + 0) / 2, (20 + 20) / 2])
    assert "gaps are to the best run on i1" in found.headline


def test_with_a_target_the_effort_decides_and_not_the_overshoot():
    efforts = {"slow": [900, 1000, 1100, 1200, 950, 1010], "quick": [90, 100, 110, 120, 95, 101]}
    found = conclusions_of(study_with_target(efforts, {"slow": [103] * 6, "quick": [100] * 6}), 0.05)
    assert found.configurations["solver.kind"].tolist() == ["quick", "slow"]
    assert found.pairs["p_here"][0] == pytest.approx(stats.ttest_ind(*efforts.values(), equal_var=False).pvalue)
    assert "is best: its mean effort to reach the target, 103 evaluations" in found.finding


def test_a_runs_csv_without_its_folder_is_ranked_by_the_effort_to_its_target(capsys):
    efforts = {"slow": [900, 1000, 1100, 1200, 950, 1010], "quick": [90, 100, 110, 120, 95, 101]}
    runs = study_with_target(efforts, {"slow": [103, 104] * 3, "quick": [100, 101] * 3}).table_of_runs()
    runs["cell"] = [f"c{number:015x}" for number in pd.factorize(runs["cell"])[0]]  # ids as a sweep makes them
    runs["solution"] = [f"[{row}]" for row in runs.index]
    runs.to_csv("runs.csv", index=False)
    report.run(["runs.csv", "--no-figures", "-o", "out"])
    printed = " ".join(capsys.readouterr().out.split())
    for text in (printed, harness.analyse(runs).finding, harness.analyse(runs.drop(columns="solution")).finding):
        assert re.search("quick[^”]*” is best: its mean effort to reach the target, 103 evaluations", text)
    finding = harness.analyse(runs.drop(columns=["solution", "target"])).finding
    assert "No winner is named, because some runs ended at a target" in finding and "is best" not in finding


@pytest.mark.parametrize("greedy_seconds", [0.001, 0.05, 9])
def test_a_single_run_of_greedy_leaves_the_efforts_of_the_others_compared(greedy_seconds):
    results = {("x", 1, (("solver.kind", kind), ("target", 100))): [100] * 6 for kind in ("slow", "quick")}
    study = made_up(results | {("x", 1, "greedy"): [100]})
    seconds = [*np.linspace(1, 1.1, 6), *np.linspace(0.01, 0.011, 6), greedy_seconds]
    runs = study.runs.assign(cpu_seconds=seconds, stopped_by=["target"] * 12 + ["finished"])
    finding = conclusions_of(replace(study, runs=runs), 0.05).finding
    assert re.search("too few runs.*quick[^”]*” needs significantly less effort than “[^”]*slow", finding)


def test_a_run_that_misses_the_target_is_worse_than_any_that_reaches_it():
    efforts = {"slow": [900, 1000, 1100, 1200, 950, 1010], "hasty": [10] * 6}
    found = conclusions_of(study_with_target(efforts, {"slow": [100] * 6, "hasty": [99] * 6}), 0.05)
    assert found.configurations["score"].tolist() == pytest.approx([np.mean(efforts["slow"]), 2 * 1200])
    assert "Budgets differ" in found.headline

    found = conclusions_of(study_with_target(efforts, {"slow": [98] * 6, "hasty": [99] * 6}), 0.05)
    assert found.configurations["solver.kind"][0] == "hasty" and "No run reached the target" in found.headline


@pytest.mark.parametrize(
    ("name", "lack"), [("missing_instances", "no result on 9 of the 20 instances"), ("missing_runs", "79 of its 160")]
)
def test_a_leader_with_missing_results_is_not_named_the_winner(name, lack):
    found = analysed(name)
    assert re.search(f"No winner is named, because “Anneal.*{lack}", found.finding)
    assert "is best" not in found.headline and lack in found.configurations["warning"][0]
    reversed_order = analysed(name, minimise=True).finding
    assert re.search(f"“Tabu[^”]*” is best.*“Anneal.*{lack}", reversed_order)


def test_a_leader_that_is_weak_where_a_third_has_no_result_is_not_named_the_winner():
    rng = np.random.default_rng(0)
    a, b, c = (rng.normal(mean, size=(12, 5)) for mean in (106, 103, 100))
    assert re.search("“a[^”]*” is best", harness.analyse(runs_of(a=a, b=b, c=c[:7])).finding)
    a[7:] -= 50
    found = harness.analyse(runs_of(a=a, b=b, c=c[:7]))
    assert re.search("No winner is named.*“c.*5 of the 12.*“b[^”]*” is ahead.*12 instances", found.finding)
    assert "is best" not in found.finding and "loses its lead" in found.configurations["warning"][0]


def test_the_finding_names_a_solver_with_too_few_results_to_be_ranked():
    rng = np.random.default_rng(0)
    a, b, c = (rng.normal(mean, size=(12, 5)) for mean in (106, 103, 100))
    finding = harness.analyse(runs_of(a=a[:3], b=b, c=c)).finding
    assert re.search("“a[^”]*” has no result on 9 of the 12 instances, so it is not ranked", finding)


def test_errors_that_the_scaled_gap_cannot_resolve_are_not_called_a_tie():
    rng = np.random.default_rng(0)
    a, b, c = (10 ** rng.normal(exponent, 0.3, size=(3, 5)) for exponent in (-16, -14, 0))
    found = harness.analyse(runs_of(a=a, b=b, c=c), minimise=True)
    assert "too close for the tests" in found.finding and "count as a tie" in found.cautions[0]
    found = harness.analyse(runs_of(a=0 * a, b=0 * b, c=c), minimise=True)
    assert "tie for first place" in found.finding and "count as a tie" not in found.headline


def test_different_targets_name_neither_a_winner_nor_a_best_value():
    settings = [(("solver.kind", kind), ("target", target)) for kind in "ab" for target in (90, 100)]
    study = made_up({("x", 1, options): [100] * 5 for options in settings})
    runs = study.runs.assign(evaluations=100 * (1 + study.runs.index // 5) + study.runs["run"], counting="whole")
    found = conclusions_of(replace(study, runs=runs.assign(stopped_by="target")), 0.05)
    assert "No winner is named, because the configurations have different targets" in found.finding
    assert "best" not in found.headline + found.details


def test_fewer_runs_throughout_or_runs_numbered_by_their_seeds_are_not_missing():
    rng = np.random.default_rng(0)
    runs = runs_of(a=rng.normal(110, size=(3, 10)), b=rng.normal(100, size=(3, 30)))
    for numbers in (runs["run"], runs["run"] + (runs["solver"] == "a"), rng.permutation(len(runs))):
        found = harness.analyse(runs.assign(run=numbers))
        assert "is best" in found.finding and "fewer runs per instance" in found.headline


@pytest.mark.parametrize("finished", [[[9, 9], [9, 8]], [[9, 9, 8], []]], ids=["the last runs", "a whole cell"])
def test_the_rows_of_runs_csv_bar_a_solver_whose_runs_failed(finished, capsys):
    results = {(name, 1, "flaky"): runs for name, runs in zip("xy", finished, strict=True)}
    results |= {(name, 1, solver): [mean, mean, 4] for name in "xy" for solver, mean in (("a", 5), ("b", 6))}
    study = made_up(results, planned=3)
    study.table_of_runs().to_csv("runs.csv", index=False)
    found = harness.analyse(pd.read_csv("runs.csv"))
    assert found.configurations["solver"].tolist() == ["b", "a"]
    assert found.cautions[0] == conclusions_of(study, 0.05).cautions[0]
    report.run(["runs.csv", "--no-figures", "-o", "out"])
    assert re.search("“b[^”]*” .*Not ranked: “flaky[^”]*”, as . of 6 runs failed", capsys.readouterr().out, re.DOTALL)


def test_the_finding_says_that_higher_was_assumed_to_be_better():
    assert analysed("no_direction").finding.startswith("Assuming that higher values are better")
    assert "ssum" not in analysed("no_direction", minimise=True).finding


def test_a_best_value_must_hold_at_each_value_of_the_other_settings():
    rng = np.random.default_rng(0)
    means = {("x", "p"): 110, ("y", "p"): 100, ("x", "q"): 90, ("y", "q"): 92}
    results = {
        ("only", 1, (("solver.a", a), ("solver.b", b))): rng.normal(mean, 1, 20) for (a, b), mean in means.items()
    }
    analysis = analysis_of(Summary(made_up(results)))
    [scope] = analysis.scopes
    best_codes = {effect.title: analysis.effects.best_value(effect, scope) for effect in analysis.effects.main}
    assert best_codes == {"solver.a": None, "solver.b": 0}


def test_sets_are_said_to_differ_only_if_their_instances_agree():
    def says_that_sets_differ(seed, lead_of_set):
        rng = np.random.default_rng(seed)
        results = {}
        for set_name, number in itertools.product(lead_of_set, range(5)):
            lead = rng.normal(lead_of_set[set_name], 2)
            results[f"{set_name}#{number}", 1, (("solver.a", "x"),)] = rng.normal(100 + lead, 0.1, 5)
            results[f"{set_name}#{number}", 1, (("solver.a", "y"),)] = rng.normal(100, 0.1, 5)
        return "depends on the set" in " ".join(said_of(made_up(results)))

    assert says_that_sets_differ(0, {"p": 10, "q": -10})
    assert sum(says_that_sets_differ(seed, dict.fromkeys("pqrs", 0)) for seed in range(30)) <= 1


def test_the_figure_and_the_overview_show_the_same_best_groups():
    rng = np.random.default_rng(0)
    erratic = np.resize([101, 101, 90], 12)[:, None]
    noise = rng.normal(0, 0.1, (3, 12, 4))
    analysis = analysis_of(Summary(stochastic_study(a=100 + noise[0], b=99 + noise[1], c=erratic + noise[2])))
    figure = QualityFigures(analysis, {}).figures()[-1]
    table = overview_table(analysis)
    in_table = [[place for place, row in enumerate(table.rows) if mark in row[3].text] for mark in "ᵃᵇ"]
    assert list(figure.best_groups.values()) == in_table == [[0], [0, 2]]
    assert "skips a configuration" in " ".join(table.notes)


def test_a_users_solver_whose_runs_repeat_is_tested_as_deterministic():
    study = stochastic_study(fixed=[[81] * 6] * 2, varied=[[97, 98, 99, 98, 100, 97]] * 2)
    is_fixed = study.runs["objective"] == 81
    study = replace(study, runs=study.runs.assign(fingerprint=np.where(is_fixed, "same", study.runs["solution"])))
    found = conclusions_of(study, 0.05)
    assert "is best" in found.finding and "if a seed was fixed" in found.headline


def test_a_pair_has_one_p_value_and_a_tuning_prints_none_that_contradicts_it():
    noise = np.random.default_rng(0).normal(0, 0.5, (2, 5, 6))
    summary = Summary(stochastic_study(tuned=105 + noise[0], untuned=100 + noise[1]))
    analysis = analysis_of(summary)
    assert [column.title for column in comparisons_table(analysis).columns][-2:] == ["A₁₂", "p (Welch)"]
    verdict = judge_tuning(summary, *summary.configurations.values(), is_held_out=True)
    printed = " ".join([verdict.headline, *overview_table(analysis).notes])
    assert "The gain is significant" in printed
    assert [float(p) < 0.05 for p in re.findall(r"p = ([\d.e-]+\d)", printed)] == [True]


def test_the_report_takes_a_test_and_prints_plain_words(tmp_path, capsys):
    report.run([str(FILES / "near_zero.csv"), "--test", "t", "--no-figures", "-o", str(tmp_path)])
    assert pd.read_csv(tmp_path / "pairs.csv")["test"].tolist() == ["paired t-test over instances"]
    printed = capsys.readouterr().out + "".join(path.read_text() for path in tmp_path.glob("tables/*"))
    assert "paired t-test" in printed and "\nCautions:\n- " in printed and not re.search("Here|Beyond", printed)
    assert r"\LeadPBeyond" in (tmp_path / "numbers.tex").read_text()
