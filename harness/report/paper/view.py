"""A study as the paper sees it: GA samples by encoding, crossover and repair."""

from typing import Any

from harness.report.statistics.summary import Group, Sample, Summary
from harness.study.labels import Labels

PAPER_SETTINGS: dict[str, Any] = {"population": 400, "generations": 300, "time_limit": None}
_PREFERRED = PAPER_SETTINGS | {"sort_genes": True, "base_seed": 0}
TIGHTNESSES = (0.8, 0.6, 0.4)

Operators = tuple[str, str, str]  # encoding, crossover, repair


class PaperView:
    """Where a sweep varies more than the operators, this takes the paper's value if it is there, else the first."""

    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        kept = {
            name: one for name, one in summary.configurations.items() if one["solver"] == "ga" and not one["mutation"]
        }
        for key, preferred in _PREFERRED.items():
            applies = {name: one.get(key) for name, one in kept.items() if key != "sort_genes" or key in one}
            chosen = preferred if preferred in applies.values() else next(iter(applies.values()), None)
            kept = {name: one for name, one in kept.items() if applies.get(name, chosen) == chosen}
        self.configurations: dict[Operators, str] = {
            (one["encoding"], one["crossover"], one["repair"]): name for name, one in kept.items()
        }
        self.settings = {key: value for one in kept.values() for key, value in one.items() if key in _PREFERRED}

    def sample(self, group: Group, operators: Operators) -> Sample:
        """An empty one where the sweep has none."""
        return self.summary.groups[group].get(self.configurations.get(operators, ""), Sample())

    def groups_with(self, candidates: list[Operators]) -> list[Group]:
        return [group for group in self.summary.groups if any(self.sample(group, one).planned for one in candidates)]

    def paper_set(self, group: Group) -> str | None:
        return self.summary.sets[group.set][0]["paper_set"]

    def settings_note(self, encoding: str) -> str:
        settings = {key: value for key, value in self.settings.items() if key != "sort_genes" or encoding == "integer"}
        return Labels([{"solver": "ga"} | settings]).constant()
