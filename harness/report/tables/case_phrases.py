"""The words with which a caption says on which instances, and at which k or tightness, its results were obtained."""

from collections.abc import Iterable, Sequence
from typing import Any

from harness.instances.facts import is_generated
from harness.report.statistics.grouping import Group
from harness.report.statistics.quantities import Case
from harness.report.statistics.summary import Summary
from harness.study.inputs import inputs_record_of
from harness.system.console import join_names

InstancesByGroup = dict[Group, list[str]]

_MAX_NAMES = 3  # more sets or instances are only counted
_MAX_LISTED_NUMBERS = 4  # more are given as a range
_MODELLING_OPTIONS = ("radius", "tick", "directed")  # the other reading options only describe the layout of a file
_ORIGIN_WORDS = {"generated": "generated", "orlib": "OR-Library", "tsplib": "TSPLIB"}
_ROUNDING_WORDS = {"floor": "rounded down", "nearest": "rounded to the nearest integer", "none": "not rounded"}


def select_instances(
    summary: Summary, cases: Iterable[Case] | None = None, groups: Iterable[Group] | None = None
) -> InstancesByGroup:
    """Return the names of the instances that have results in each group, within these cases and groups if given."""
    chosen_cases = None if cases is None else set(cases)
    selection = {}
    for group in summary.groups if groups is None else dict.fromkeys(groups):
        names = dict.fromkeys(name for sample in summary.groups[group].values() for name in sample.by_instance)
        chosen = [name for name in names if chosen_cases is None or (name, group.k) in chosen_cases]
        if chosen:
            selection[group] = chosen
    return selection


def has_sets(summary: Summary) -> bool:
    """Return whether the instances are in sets, rather than each on its own under its own name."""
    return any([instance["name"] for instance in instances] != [name] for name, instances in summary.sets.items())


def describe_cases(summary: Summary, selection: InstancesByGroup) -> str:
    """Return a phrase such as "on 2 generated instances of the set demo_ax at k = 5", or "" if there is no instance."""
    if not selection:
        return ""
    names = [name for names in selection.values() for name in names]
    sizes = describe_sizes(list(selection))
    if len(set(names)) == len(names):  # "at k = 8 and 10" would say that each instance was run at both
        sizes = sizes.replace(" and ", " or ")
    return f"on {describe_instances(summary, selection)} {sizes}".rstrip()


def describe_instances(summary: Summary, selection: InstancesByGroup) -> str:
    """Return a phrase such as "the generated instance gen41" or "65 OR-Library instances of 11 sets"."""
    names = list(dict.fromkeys(name for names in selection.values() for name in names))
    origins = _origins_of_independent_instances(summary, names)
    origin_word = _ORIGIN_WORDS.get(origins[0], "") if len(set(origins)) == 1 else ""
    noun = f"{origin_word} {'instance' if len(origins) == 1 else 'instances'}".lstrip()
    sets = list(dict.fromkeys(group.set for group in selection))

    are_sets_single = len(sets) == len(names)
    if len(names) == len(origins) <= _MAX_NAMES and (are_sets_single or len(names) < len(summary.sets[sets[0]])):
        phrase = f"the {noun} {join_names(names, with_and=True)}"
    elif are_sets_single:
        phrase = f"{len(origins):,} {noun}"
    elif len(sets) <= _MAX_NAMES:
        phrase = (
            f"{len(origins):,} {noun} of the {'set' if len(sets) == 1 else 'sets'} {join_names(sets, with_and=True)}"
        )
    else:
        phrase = f"{len(origins):,} {noun} of {len(sets):,} sets"

    generated_count = origins.count("generated")
    return f"{phrase} ({generated_count:,} generated)" if 0 < generated_count < len(origins) else phrase


def describe_rounding(summary: Summary, selection: InstancesByGroup) -> str:
    """Return a sentence such as "Distances are rounded down.", or "" if no instance has a rule for rounding."""
    names_by_rounding: dict[str | None, list[str]] = {}
    for name in dict.fromkeys(name for names in selection.values() for name in names):
        names_by_rounding.setdefault(summary.study.instances[name].get("rounding"), []).append(name)
    clauses = []
    for rounding, names in names_by_rounding.items():
        if rounding:
            words = _ROUNDING_WORDS.get(rounding, f"those of TSPLIB's type {rounding}")
            where = f" in {join_names(names, max_shown=_MAX_NAMES, with_and=True)}"
            clauses.append(words + where if len(names_by_rounding) > 1 else words)
    return f"Distances are {'; '.join(clauses)}." if clauses else ""


def _origins_of_independent_instances(summary: Summary, names: Iterable[str]) -> list[str]:
    """Return the origin of each instance. As in the ranking, its copies and the readings of its file count once."""
    file_by_hash: dict[str, str] = {}
    origin_by_file = {}
    for name in sorted(names):
        instance = summary.study.instances[name]
        file = file_by_hash.setdefault(instance["hash"], instance.get("file", name))
        origin_by_file[file] = "generated" if is_generated(instance) else instance["origin"]
    return list(origin_by_file.values())


def describe_sizes(groups: Sequence[Group]) -> str:
    """Return a phrase such as "at tightness 0.8 (k = 40)" or "at k from 5 to 200", or "" if no k is known."""
    ks = sorted({group.k for group in groups if group.k})
    if not ks:
        return ""
    k_phrase = f"k {'' if len(ks) > _MAX_LISTED_NUMBERS else '= '}{_describe_numbers(ks)}"
    tightnesses = [group.tightness for group in groups if group.tightness]
    if len(tightnesses) < len(groups):
        return f"at {k_phrase}"
    phrase = f"at tightness {_describe_numbers(sorted(set(tightnesses)))}"
    return f"{phrase} ({k_phrase})" if len(ks) == 1 else phrase


def _describe_numbers(ascending: Sequence[float]) -> str:
    """List a few numbers, as in "3, 6 and 9", and give many as a range, as in "from 5 to 200"."""
    texts = [f"{number:.12g}" for number in ascending]
    if len(texts) > _MAX_LISTED_NUMBERS:
        return f"from {texts[0]} to {texts[-1]}"
    return join_names(texts, with_and=True)


def instance_records(summary: Summary) -> dict[str, dict[str, Any]]:
    """Return the record of how each instance was read, by its name, for those that came from the user's files."""
    records: dict[str, dict[str, Any]] = {}
    for sweep in summary.study.sweeps:
        records |= inputs_record_of(sweep).get("instances", {})
    return {name: record for name, record in records.items() if name in summary.study.instances}


def problem_options_sentence(summary: Summary) -> str:
    """Return the sentence with the options that shape all instances alike, such as a radius, or "" if there are none.

    An option that varies is left out, since the names of the instances then show it.
    """
    all_options = []
    for record in instance_records(summary).values():
        options = {key: value for key, value in record["options"].items() if key in _MODELLING_OPTIONS}
        all_options.append(options | record.get("problem", {}).get("options", {}))
    if len(all_options) < max(1, len(summary.study.instances)):
        return ""
    phrases = [
        f"{summary.names.title(key)} {summary.names.value(key, value)}"
        for key, value in all_options[0].items()
        if value is not None and all(options.get(key) == value for options in all_options)
    ]
    return f"Instances: {', '.join(phrases)}." if phrases else ""
