"""`report --name OLD=NEW`: what each OLD stands for in a study."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from harness.config.built_in_names import PLUGIN_MARK
from harness.study.display_names import IN_A_PAPER, NOT_RECOUNTED, PLUGIN, Names, title_of, value_text
from harness.study.labels import Labels, Settings, setting_of
from harness.study.record import Study, measure_of
from harness.study.settings import GA_SETTINGS
from harness.study.subset import COLUMN_OF, by_problem
from harness.system.console import printable
from solvers.errors import InputError, suggest

Meaning = tuple[str, Any]  # a field of `Names`, and a key in it


def names_for(study: Study, given: Sequence[str] = (), further: Sequence[tuple[str, Any]] = ()) -> Names:
    """`further` are settings and values that are printed though no run of the study has them."""
    configurations = _configurations_of(study)
    values = {(key, value_text(value)) for key, value in further}
    values |= {pair for some in configurations for settings in some for pair in _values_in(settings)}
    built_in = {pair: name for pair, name in IN_A_PAPER.items() if (pair[0], name) not in values}
    chosen: dict[str, dict[Any, str]] = {name: {} for name in ("values", "titles", "configurations", "instances")}
    meanings = _meanings(study, configurations, values) if given else {}
    for text in given:
        old = max((one for one in meanings if text.startswith(f"{one}=")), key=len, default=text.partition("=")[0])
        if not (new := printable(text[len(old) + 1 :]).strip()):
            raise InputError(f"--name takes OLD=NEW, as in --name 'ga=Plain GA', not '{text}'.")
        if old not in meanings:
            advice = suggest(old, [one for one in meanings if "=" not in one])
            raise InputError(f"--name: the study has no solver, value, setting or instance '{old}'. {advice}")
        for kind, key in meanings[old]:
            chosen[kind][key] = new
    names = Names(built_in, **chosen)
    if given:
        _check_distinct(study, configurations, values, names)
    return names


def renamed(study: Study, names: Names) -> Study:
    """With its instances and sets as they are printed."""
    if not (new := names.instances):
        return study
    instances = {
        new.get(name, name): facts | {key: new.get(facts[key], facts[key]) for key in ("name", "set")}
        for name, facts in study.instances.items()
    }
    cells = {name: replace(one, instance=new.get(one.instance, one.instance)) for name, one in study.cells.items()}
    return replace(study, instances=instances, cells=cells)


def _configurations_of(study: Study) -> list[list[Settings]]:
    """Of each problem, with seeds pooled as in its report."""
    problem_of = {name: problem for problem, members in study.problems.items() for name in members}
    found: dict[str, dict[str, Settings]] = {problem: {} for problem in study.problems}
    for cell in study.cells.values():
        found[problem_of[cell.instance]][cell.configuration] = cell.settings
    return [
        list({repr(one | {"base_seed": None}): one | {"base_seed": None} for one in some.values()}.values())
        for some in found.values()
    ]


def _values_in(settings: Settings) -> Iterator[tuple[str, str]]:
    implicit = [key for key, one in GA_SETTINGS.items() if not (one.is_always_recorded or one.is_effort)]
    for key in {*settings, *(implicit if "encoding" in settings else ())} - {"recounted"}:
        if not key.endswith(PLUGIN_MARK):
            value = setting_of(settings, key)
            yield key, "none" if value is None else value_text(value).removesuffix(NOT_RECOUNTED)


def _meanings(
    study: Study, configurations: list[list[Settings]], values: set[tuple[str, str]]
) -> dict[str, list[Meaning]]:
    """By each way to spell them. A label that is also a value means that value."""
    found: dict[str, list[Meaning]] = {}
    for key, text in sorted(values):
        keys = key, title_of(key), key.rpartition(".")[2], *(one for one, ours in COLUMN_OF.items() if ours == key)
        plain = text.removesuffix(PLUGIN)
        for spelling in dict.fromkeys(
            [plain, text, IN_A_PAPER.get((key, text), text), *(f"{one}={plain}" for one in keys)]
        ):
            found.setdefault(spelling, []).append(("values", (key, text)))
        for spelling in keys:
            found.setdefault(spelling, []).append(("titles", key))
    for name in dict.fromkeys(one[key] for one in study.instances.values() for key in ("name", "set")):
        found.setdefault(name, []).append(("instances", name))
    recorded = {name for named in study.series.values() for name in named}
    for name in {*recorded, *(measure_of(part) for part in by_problem(study).values())}:
        found.setdefault(name, []).append(("titles", name))
    for some in configurations:
        labels = Labels(some, Names(IN_A_PAPER))
        for settings in some:
            for spelling in (label := labels.as_in_configs(settings), labels.of(settings)):
                found.setdefault(spelling, [("configurations", label)])
    return found


def _check_distinct(
    study: Study, configurations: list[list[Settings]], values: set[tuple[str, str]], names: Names
) -> None:
    keys = {key for key, _ in values}
    kinds: list[Mapping[str, str]] = [{key: names.title(key) for key in keys}]
    kinds += [{text: names.value(key, text) for of, text in values if of == key} for key in keys]
    kinds += [
        {one[key]: names.instances.get(one[key], one[key]) for one in study.instances.values()}
        for key in ("name", "set")
    ]
    for labels, some in ((Labels(some, names), some) for some in configurations):
        kinds.append({labels.as_in_configs(settings): labels.of(settings) for settings in some})
    for printed in kinds:
        first: dict[str, str] = {}
        for old, new in sorted(printed.items()):
            if first.setdefault(new, old) != old:
                raise InputError(f"--name would print both '{first[new]}' and '{old}' as '{new}'. Give each its own.")
