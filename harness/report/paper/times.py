"""The paper's findings about time, by their shape. Its binary encoding is our `storage=bits`."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.markup.table import Column, Table, TableCell, TimeUnit, number_cell, setting_cell
from harness.report.paper.view import TIGHTNESSES, Operators, PaperView
from harness.report.statistics.grouping import Group
from harness.report.statistics.samples import Sample
from harness.report.tables.captions import join_sentences, machines_note, runs_phrase

BINARY, INTEGER = ("binary", "uniform", "random"), ("integer", "uniform", "conservative")
_LEVEL = 0.8, 1.25  # times within these ratios are about level
_NEARLY_ALL = 0.9
_STRONG = 0.7  # a rank correlation


class Shape(NamedTuple):
    ours: str
    rule: str
    holds: bool


class Times:
    def __init__(self, view: PaperView) -> None:
        self._view = view
        self.series = {"bits": view.as_bits.get(BINARY), "positions": view.as_positions.get(BINARY)}
        self.series["integer"] = view.as_positions.get(INTEGER)
        self.groups = [
            group for group in view.summary.groups if all(self.sample(group, one).runs for one in self.series.values())
        ]

    def sample(self, group: Group, configuration: str | None) -> Sample:
        return self._view.summary.groups[group].get(configuration or "", Sample())

    def seconds(self, group: Group, configuration: str | None) -> np.ndarray:
        """Of as many first runs as the bit strings have: in a merged report, those that took turns with them."""
        count = max(len(part.objectives) for part in self.sample(group, self.series["bits"]).by_instance.values())
        return np.concatenate(
            [[], *(part.seconds[:count] for part in self.sample(group, configuration).by_instance.values())]
        )

    def _means(self, configuration: str | None) -> pd.DataFrame:
        """Sets by tightnesses."""
        means = {
            (one.set, one.tightness): seconds.mean()
            for one in self.groups
            if (seconds := self.seconds(one, configuration)).size
        }
        return pd.Series(means, dtype=float).unstack() if means else pd.DataFrame()

    def _bits(self, operators: Operators) -> str | None:
        return self._view.as_bits.get(operators)

    def shape(self, claim: dict[str, Any], sets: list[str]) -> Shape | None:
        """None unless all these sets were timed at the three tightnesses."""
        named = self.series | {"conservative": self._bits(("binary", "uniform", "conservative"))}
        means = {name: self._means(one).reindex(index=sets, columns=TIGHTNESSES) for name, one in named.items()}
        if claim["kind"] == "time_order":
            return self._order(claim["seconds"])
        needed = ["bits", "integer", *(["conservative"] if claim["kind"] == "time_of_repairs" else [])]
        if any(means[name].isna().any(axis=None) for name in needed):
            return None
        bits, integer = means["bits"], means["integer"]
        if claim["kind"] == "time_of_repairs":
            ratio = float(np.median(means["conservative"] / bits))
            return Shape(f"ratio {ratio:.2f}", f"[{_LEVEL[0]:.2f}, 1)", _LEVEL[0] <= ratio < 1)
        if claim["kind"] == "time_binary_is_level":
            ratio = float(np.median(bits[0.4] / bits[0.8]))
            return Shape(f"ratio {ratio:.2f}", f"[{_LEVEL[0]:.2f}, {_LEVEL[1]:.2f}]", _LEVEL[0] <= ratio <= _LEVEL[1])
        if claim["kind"] == "time_binary_grows":
            columns = pd.Series({name: self._view.summary.sets[name][0]["columns"] for name in sets})
            least = float(bits.rank().corrwith(columns.rank()).min())
            return Shape(f"ρ {least:.2f}", f"[{_STRONG:.2f}, 1]", least >= _STRONG)
        if claim["kind"] == "time_integer_falls":
            return _nearly_all((integer[0.4] < integer[0.6]) & (integer[0.6] < integer[0.8]))
        return _nearly_all(integer < bits)

    def _order(self, published: dict[str, float]) -> Shape | None:
        groups = [group for group in self.groups if (group.set, group.tightness) == ("scp4x", 0.8)]
        ours = {
            name: self.seconds(group, self._bits(("binary", name, "random"))) for group in groups for name in published
        }
        if not ours or not all(map(len, ours.values())):
            return None
        apart = [(a, b) for a, b in itertools.permutations(published, 2) if published[a] > _LEVEL[1] * published[b]]
        return _nearly_all([ours[a].mean() > ours[b].mean() for a, b in apart])

    def table(self) -> Table | None:
        if not self.groups:
            return None
        means = {group: [self.seconds(group, one).mean() for one in self.series.values()] for group in self.groups}
        unit = TimeUnit.fitting(itertools.chain(*means.values()))
        rows = {
            group: [
                *(
                    setting_cell(group.tightness),
                    TableCell(group.set),
                    number_cell(self._view.summary.sets[group.set][0]["columns"], 0),
                ),
                *(number_cell(group.k, 0), *map(unit.cell, times), *(number_cell(one / times[2]) for one in times[:2])),
            ]
            for group, times in means.items()
        }
        columns = [Column("α"), Column("Set", numeric=False), Column("n"), Column("k")]
        columns += [Column(name.capitalize(), (f"Time ({unit.name})",)) for name in self.series]
        columns += [Column(name, ("Over integer",)) for name in ("Bits", "Positions")]
        samples = [self.sample(group, self.series["bits"]) for group in self.groups]
        caption = join_sentences(
            f"Mean CPU time per run of the best GA of each encoding, over {runs_phrase(samples)}, at tightness α.",
            "The binary one is stored as n packed bits, and as the positions of its ones.",
            self._view.summary.origin_note(group.set for group in self.groups),
        )
        blocks = [[rows[one] for one in block] for _, block in itertools.groupby(rows, lambda group: group.tightness)]
        everyone = (self.sample(group, one) for group in self.groups for one in self.series.values())
        return Table("times", "Time by encoding and storage", caption, columns, blocks, machines_note(everyone), 2)


def _nearly_all(outcomes: Any) -> Shape:
    count, size = int(np.sum(np.asarray(outcomes))), np.size(outcomes)
    needed = int(np.ceil(_NEARLY_ALL * size))
    return Shape(f"{count} of {size}", f"[{needed}, {size}]", count >= needed)
