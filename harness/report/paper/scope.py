"""Where the layouts of the paper's Tables 3, 4 and A1 apply, and when those tables sum up a whole study."""

from harness.instances.registry import problem_named
from harness.report.paper.view import Operators, PaperView
from harness.report.statistics.grouping import Group

TABLE_NUMBERS = {"binary": 3, "integer": 4}  # by the encoding that the table is about
CROSSOVERS = ("onepoint", "uniform")
REPAIRS = ("random", "conservative")
ENSEMBLE_CROSSOVERS = (
    "onepoint_twopoint_uniform",
    "onepoint_twopoint",
    "onepoint_uniform",
    "twopoint_uniform",
    "onepoint",
    "twopoint",
    "uniform",
)
ENSEMBLE_GAS: list[Operators] = [("binary", crossover, "random") for crossover in ENSEMBLE_CROSSOVERS]

_Entry = tuple[Group, str]  # a group, and the name of a configuration


def gas_with(encoding: str) -> list[Operators]:
    """Return the four GAs of Table 3 or Table 4."""
    return [(encoding, crossover, repair) for crossover in CROSSOVERS for repair in REPAIRS]


def encoding_groups(view: PaperView, encoding: str) -> list[Group]:
    """Return the rows of this encoding's table, which has none unless some row compares two of its GAs.

    On another problem than the paper's, the study must carry over all eight GAs, and to more than one row.
    """
    gas = gas_with(encoding)
    groups = view.groups_with(gas)
    if not any(len(_entries(view, [group], gas)) > 1 for group in groups):
        return []
    if _is_papers_problem(view):
        return groups
    has_all_gas = all(ga in view.configurations for name in TABLE_NUMBERS for ga in gas_with(name))
    return groups if has_all_gas and len(groups) > 1 else []


def ensemble_group(view: PaperView) -> Group | None:
    """Return the group that Table A1 shows, which is the paper's set and tightness if the study has them.

    Otherwise it is the first group with a crossover that Table 3 lacks. Only a group with two crossovers counts.
    """
    if not _is_papers_problem(view):
        return None
    groups = [group for group in view.summary.groups if len(_entries(view, [group], ENSEMBLE_GAS)) > 1]
    beyond_table3 = view.groups_with([ga for ga in ENSEMBLE_GAS if ga not in gas_with("binary")])
    candidates = [*filter(view.is_showcase, groups), *(group for group in groups if group in beyond_table3)]
    return next(iter(candidates), None)


def leading_paper_tables(view: PaperView) -> list[str]:
    """Return the names of those of Tables 3, 4 and A1 that together show the whole study, or none if they do not.

    A table is left out if another shows all of its runs. A GA that is stored in a second way is there only for its
    times, and need not be shown. Runs that end at a target are judged by their effort, which these tables do not test.
    """
    if view.settings.get("target") is not None:
        return []
    entries_by_table = {
        f"table{number}": _entries(view, encoding_groups(view, encoding), gas_with(encoding))
        for encoding, number in TABLE_NUMBERS.items()
    }
    showcase = ensemble_group(view)
    entries_by_table["table_a1"] = _entries(view, [showcase] if showcase else [], ENSEMBLE_GAS)
    if entries_by_table["table_a1"] <= entries_by_table["table3"]:
        del entries_by_table["table_a1"]
    elif entries_by_table["table3"] <= entries_by_table["table_a1"]:
        del entries_by_table["table3"]

    shown = set().union(*entries_by_table.values())
    only_timed = {name for ga, name in view.as_bits.items() if ga in view.as_positions}
    for group, samples in view.summary.groups.items():
        if any((group, name) not in shown for name in samples.keys() - only_timed):
            return []
    return [name for name, entries in entries_by_table.items() if entries]


def paper_command_hint(view: PaperView) -> tuple[str, str] | None:
    """Return a description and the command that gives Tables 3, 4 and A1 on OR-Library, unless the study is that."""
    is_on_orlib = all(instances[0]["origin"] == "orlib" for instances in view.summary.sets.values())
    has_all_gas = all(ga in view.configurations for ga in [*gas_with("binary"), *gas_with("integer"), *ENSEMBLE_GAS])
    if not _is_papers_problem(view) or (is_on_orlib and has_all_gas):
        return None
    return "For the paper's Tables 3, 4 and A1 on OR-Library's instances, run", "python -m harness experiment=paper"


def _is_papers_problem(view: PaperView) -> bool:
    """Return whether the study's problem has a tightness, by which the paper's tables are laid out."""
    return all(problem_named(name).uses_tightness for name in view.summary.study.problems)


def _entries(view: PaperView, groups: list[Group], gas: list[Operators]) -> set[_Entry]:
    """Return each pair of one of these groups and one of these GAs for which runs were planned."""
    return {(group, view.configurations[ga]) for group in groups for ga in gas if view.sample(group, ga).planned}
