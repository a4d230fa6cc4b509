"""Whether configurations had the same effort, and which of their limits ended any runs."""

from collections import Counter
from collections.abc import Container, Iterable, Sequence

import numpy as np

from harness.report.statistics.factors import ABSENT, Factor
from harness.report.statistics.ranking import Ranking
from harness.report.statistics.samples import Sample
from harness.report.statistics.summary import Summary
from harness.study.labels import Labels, Settings, setting_of, solver_name

_MAX_EQUAL_RATIO = 1.2  # two efforts count as equal up to this ratio
_MAX_FAIR_TIME_RATIO = 3  # a winner is allowed more in CPU time, which also depends on the code
_LIMITS = ("time_limit", "evaluation_budget", "generations", "steps")
_CONFIG_KEYS_OF_BUDGETS = {"time_limit": "time_limit", "evaluation_budget": "evaluations"}


def unequal_evaluations(groups: Iterable[Iterable[Sample]]) -> tuple[int, int] | None:
    """Return the lowest and the highest mean evaluations per run in the groups whose samples differ in them.

    Return None if no group's samples differ by over a fifth. Samples with a target, or whose evaluations are not
    comparable, are ignored.
    """
    unequal_means = []
    for samples in groups:
        means = [
            sample.mean_evaluations or 0
            for sample in samples
            if sample.has_comparable_evaluations and not sample.has_target
        ]
        if means and max(means) > _MAX_EQUAL_RATIO * min(means):
            unequal_means += means
    if not unequal_means:
        return None
    return round(min(unequal_means)), round(max(unequal_means))


def had_equal_time(samples: Sequence[Sample]) -> bool:
    """Return whether all samples had the same time limit, and on average used nearly all of it."""
    limits = {sample.time_limit for sample in samples}
    if len(limits) != 1:
        return False
    [limit] = limits
    if not limit:
        return False
    return all(_MAX_EQUAL_RATIO * (sample.mean_seconds or 0) > limit for sample in samples)


def advantage_in_effort(summary: Summary, ranking: Ranking, place: int, rivals: slice | list[int]) -> str:
    """Return a phrase such as "had more effort (2.0 times the evaluations)", or "" if there is no such advantage.

    The configuration at `place` is compared with each of those at the places `rivals`: in evaluations, or where
    those do not compare, in CPU time.
    """
    settings = summary.configurations[ranking.configurations[place]]
    if "target" in settings or ranking.effort:  # a target ends runs, whatever effort they were allowed
        return ""
    evaluation_ratios = ranking.stated_evaluations[place] / ranking.stated_evaluations[rivals]
    with np.errstate(divide="ignore", invalid="ignore"):
        time_ratios = ranking.seconds[place] / ranking.seconds[rivals]
    time_ratios = time_ratios[np.isnan(evaluation_ratios)]
    time_limit = settings.get("time_limit")
    if time_limit:  # a rival that used the same time had the same effort
        used_same_time = _MAX_EQUAL_RATIO * ranking.seconds[rivals] > min(time_limit, ranking.seconds[place])
        evaluation_ratios = evaluation_ratios[~used_same_time]

    measures = (
        (evaluation_ratios, _MAX_EQUAL_RATIO, "evaluations"),
        (time_ratios, _MAX_FAIR_TIME_RATIO, summary.time_name),
    )
    for ratios, max_fair_ratio, unit in measures:
        largest = np.max(ratios, initial=0, where=np.isfinite(ratios))
        if largest > max_fair_ratio:
            ratio_text = f"{largest:,.0f}" if largest >= 10 else f"{largest:.1f}"
            up_to = "up to " if len(ratios) > 1 else ""
            return f"had more effort ({up_to}{ratio_text} times the {unit})"
    return ""


def stopped_short_of_leader(ranking: Ranking) -> list[str]:
    """Return the configurations with a run that missed the target after much less effort than the leader once needed.

    Such a run might have succeeded with the leader's budget. A deterministic solver had nothing left to try.
    """
    effort = ranking.effort
    if not effort:
        return []
    leader, *others = ranking.configurations
    stopped_short = set()
    for runs in ranking.cases.values():
        needed = effort.efforts(runs[leader])[effort.has_reached(runs[leader])].max(initial=0)
        for name in others:
            spent_in_vain = effort.efforts(runs[name])[~effort.has_reached(runs[name])]
            if not runs[name].is_deterministic and (_MAX_EQUAL_RATIO * spent_in_vain < needed).any():
                stopped_short.add(name)
    return [name for name in others if name in stopped_short]


def unequal_effort_of_factor(ranking: Ranking, factor: Factor) -> tuple[str, float, float] | None:
    """Return the unit, and the lowest and the highest mean effort among a setting's values.

    Return None unless they differ by over a fifth. The unit is "evaluations" if every configuration with the setting
    states them, and otherwise "seconds".
    """
    if np.isnan(ranking.stated_evaluations[factor.codes != ABSENT]).any():
        unit = "seconds"
        efforts = ranking.seconds
    else:
        unit = "evaluations"
        efforts = ranking.stated_evaluations
    means = factor.marginal_means(np.nan_to_num(efforts), among=~np.isnan(efforts))
    means = means[~np.isnan(means)]
    if len(means) and means.max() > _MAX_EQUAL_RATIO * means.min():
        return unit, means.min(), means.max()
    return None


def non_binding_limits(summary: Summary) -> set[tuple[str, str]]:
    """Return the pairs of a solver's name and a limit's key for which the limit ended none of the solver's runs.

    A limit that is set to None is not among them, so that a report still says that it was lifted.
    """
    non_binding = {(solver_name(settings), key) for settings in summary.configurations.values() for key in _LIMITS}
    for configuration, settings in summary.configurations.items():
        solver = solver_name(settings)
        for key in _LIMITS:
            if key not in settings or (solver, key) not in non_binding:
                continue
            samples = summary.samples_of(configuration)
            if settings[key] is None or any(_reached_limit(key, settings, sample) for sample in samples):
                non_binding.remove((solver, key))
    return non_binding


def unspent_budgets(summary: Summary) -> dict[str, int]:
    """Count the GAs whose `generations` ended every run before any budget of time or evaluations did.

    The counts are by the config key of the unspent budget, "time_limit" or "evaluations".
    """
    counts: Counter[str] = Counter()
    for configuration, settings in summary.configurations.items():
        samples = [sample for sample in summary.samples_of(configuration) if sample.runs]
        if not samples or not _is_ga(settings) or settings.get("generations") is None:
            continue
        budgets = [key for key in _CONFIG_KEYS_OF_BUDGETS if settings.get(key)]
        if not any(_reached_limit(key, settings, sample) for key in budgets for sample in samples):
            counts.update(_CONFIG_KEYS_OF_BUDGETS[key] for key in budgets)
    return counts


def _is_ga(settings: Settings) -> bool:
    """Return whether these are the settings of a GA, which alone has an encoding."""
    return "encoding" in settings


def _reached_limit(key: str, settings: Settings, sample: Sample) -> bool:
    """Return whether any run of the sample used up the limit `settings[key]`."""
    limit = settings[key]
    if key == "time_limit":
        # The GA may stop 2% early to finish in time. Any other solver may plan by its limit, and stop well short.
        min_seconds = limit * (0.97 if _is_ga(settings) else 0.5)
        return sample.seconds.max(initial=0) >= min_seconds
    if key == "generations":
        allowed_evaluations = settings["population"] + limit * setting_of(settings, "offspring")
    else:
        allowed_evaluations = limit
    return sample.evaluations.max(initial=0) >= allowed_evaluations


def settings_sentence(
    summary: Summary, configurations: Iterable[str] | None = None, stated: Container[str] = ()
) -> str:
    """Return the sentence that names the solvers of these configurations, or of all, with the settings they share.

    Those are their limits, and every setting that differs from its default, except for the keys that are `stated`
    elsewhere. A second sentence says if several seeds are pooled.
    """
    labels = summary.labels
    if configurations is not None:
        labels = Labels([summary.configurations[name] for name in configurations], summary.names)
    note = labels.effort_sentence(non_binding_limits(summary), stated)
    if len(summary.seeds) > 1:
        note += f" The runs of {len(summary.seeds)} seeds are pooled."
    return note.lstrip()
