"""A study as the paper sees it: GA samples by encoding, crossover and repair."""

from typing import Any

from harness.report.statistics.effort import non_binding_limits
from harness.report.statistics.grouping import Group
from harness.report.statistics.samples import Sample
from harness.report.statistics.summary import Summary
from harness.report.tables.captions import join_sentences, storage_note
from harness.study.labels import Labels
from harness.study.settings import GA_SETTINGS

# Tables 3 and 4 compare these settings, or deal with them apart.
_COMPARED = "encoding", "crossover", "repair", "storage", "sort_genes", "mutation"
# The GA's defaults are the paper's. None stands for a setting that is not recorded at its default.
PAPER_SETTINGS: dict[str, Any] = {
    declaration.key: declaration.default if declaration.is_always_recorded else None
    for declaration in sorted(GA_SETTINGS.values(), key=lambda declaration: not declaration.is_effort)
    if declaration.key not in _COMPARED
} | dict.fromkeys(("selection.size", "target"))
_PREFERRED = PAPER_SETTINGS | {"sort_genes": True, "base_seed": 0}
TIGHTNESSES = (0.8, 0.6, 0.4)

Operators = tuple[str, str, str]  # encoding, crossover, repair


class PaperView:
    """Where a sweep varies more than the operators, this takes the paper's value if it is there, else the first."""

    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        kept = {
            name: one
            for name, one in summary.configurations.items()
            if one["solver"] == "ga" and "encoding" in one and not one["mutation"]
        }
        for key, preferred in _PREFERRED.items():
            applies = {name: one.get(key) for name, one in kept.items() if key != "sort_genes" or key in one}
            chosen = preferred if preferred in applies.values() else next(iter(applies.values()), None)
            kept = {name: one for name, one in kept.items() if applies.get(name, chosen) == chosen}
        by_operators = {name: (one["encoding"], one["crossover"], one["repair"]) for name, one in kept.items()}
        self.as_bits: dict[Operators, str] = {by_operators[name]: name for name in kept if "storage" in kept[name]}
        self.as_positions = {by_operators[name]: name for name in kept if "storage" not in kept[name]}
        self._bits_only = all(operators[0] != "binary" for operators in self.as_positions)
        self.configurations = self.as_positions | (self.as_bits if self._bits_only else {})
        self.settings = {key: value for one in kept.values() for key, value in one.items() if key in _PREFERRED}

    def sample(self, group: Group, operators: Operators) -> Sample:
        """An empty one where the sweep has none."""
        return self.summary.groups[group].get(self.configurations.get(operators, ""), Sample())

    def groups_with(self, candidates: list[Operators]) -> list[Group]:
        return [group for group in self.summary.groups if any(self.sample(group, one).planned for one in candidates)]

    def paper_set(self, group: Group) -> str | None:
        return self.summary.sets[group.set][0]["paper_set"]

    def name_of(self, role: str, value: str, papers: str) -> str:
        """As the paper prints it, unless the user has named it."""
        return self.summary.names.values.get((role, value), papers)

    def part(self, role: str, value: str) -> str:
        return f"{self.summary.names.value(role, value)} {self.summary.names.title(role)}"

    def settings_note(self, encoding: str) -> str:
        settings = {key: value for key, value in self.settings.items() if key != "sort_genes" or encoding == "integer"}
        settings = {key: value for key, value in settings.items() if value is not None or key == "generations"}
        storage = storage_note(
            [{"encoding": encoding} | ({"storage": "bits"} if self._bits_only and encoding == "binary" else {})]
        )
        return join_sentences(
            Labels([{"solver": "ga"} | settings], self.summary.names).effort_sentence(non_binding_limits(self.summary)),
            storage,
        )
