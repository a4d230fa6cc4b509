"""The CPU times of the best GA of each encoding, with the binary GA stored both as bits and as positions.

The paper's binary encoding corresponds to `storage=bits`. docs/background/replication.md says why that matters.
"""

import itertools

import numpy as np

from harness.markup.table import Column, Table, TableCell, TimeUnit, number_cell, setting_cell
from harness.report.paper.view import BEST_BINARY_GA, BEST_INTEGER_GA, PaperView
from harness.report.statistics.grouping import Group
from harness.report.statistics.samples import Sample
from harness.report.tables.captions import caption_of, machines_note, runs_phrase


class TimeComparison:
    """The times of the best binary GA as bits, of the same GA as positions, and of the best integer GA.

    `configurations` has the names of those three under "bits", "positions" and "integer", with None for any that the
    study lacks. `groups` are the groups in which all three have runs.
    """

    def __init__(self, view: PaperView) -> None:
        self.view = view
        self.configurations = {
            "bits": view.as_bits.get(BEST_BINARY_GA),
            "positions": view.as_positions.get(BEST_BINARY_GA),
            "integer": view.as_positions.get(BEST_INTEGER_GA),
        }
        self.groups = [
            group
            for group in view.summary.groups
            if all(self._sample(group, configuration).runs for configuration in self.configurations.values())
        ]

    def seconds(self, group: Group, configuration: str | None) -> np.ndarray:
        """Return the CPU times of a configuration's first runs on each instance of one of `groups`.

        Only as many runs count as the GA with bits has. In a merged report these are the runs that took turns with
        that GA, and so met the same load on the machine. The array is empty if `configuration` is None.
        """
        bits_sample = self._sample(group, self.configurations["bits"])
        run_count = max(len(case_runs.objectives) for case_runs in bits_sample.by_instance.values())
        sample = self._sample(group, configuration)
        seconds = [case_runs.seconds[:run_count] for case_runs in sample.by_instance.values()]
        return np.concatenate([[], *seconds])

    def describe_runs(self, groups: list[Group]) -> str:
        """Return a phrase such as "5 runs per instance" for the runs whose times count in these groups."""
        return runs_phrase([self._sample(group, self.configurations["bits"]) for group in groups])

    def table(self) -> Table | None:
        """Return the table of the three mean times and their ratios, or None if no group has all three."""
        if not self.groups:
            return None
        mean_seconds = {
            group: [self.seconds(group, configuration).mean() for configuration in self.configurations.values()]
            for group in self.groups
        }
        unit = TimeUnit.fitting(itertools.chain(*mean_seconds.values()))

        columns = [Column("α"), Column("Set", numeric=False), Column("n"), Column("k")]
        columns += [Column(storage.capitalize(), (f"Time ({unit.name})",)) for storage in self.configurations]
        columns += [Column(header, ("Over integer",)) for header in ("Bits", "Positions")]
        blocks = [
            [self._row(group, mean_seconds[group], unit) for group in groups]
            for _, groups in itertools.groupby(self.groups, lambda group: group.tightness)
        ]

        runs = self.describe_runs(self.groups)
        caption = caption_of(
            self.view.summary,
            "Mean CPU time per run of a binary and an integer GA",
            f"Both have {self.view.operator_phrase('crossover', 'uniform')}, and each is timed over {runs}.",
            f"The binary GA has {self.view.operator_phrase('repair', 'random')}, and is stored as n packed bits or as",
            f"the positions of its ones. The integer GA has {self.view.operator_phrase('repair', 'conservative')}.",
            groups=self.groups,
            configurations=filter(None, self.configurations.values()),
            stated=("encoding", "crossover", "repair", "storage"),
            with_runs=False,
        )
        samples = [self._sample(group, name) for group in self.groups for name in self.configurations.values()]
        legend = "α is the tightness, and n the number of columns. Over integer is the ratio to the integer GA's time."
        notes = [legend, *machines_note(samples)]
        return Table("times", "Time by encoding and storage", caption, columns, blocks, notes, keys=2)

    def _row(self, group: Group, mean_seconds: list[float], unit: TimeUnit) -> list[TableCell]:
        """Return a group's row of the table. `mean_seconds` is in the order of `configurations`."""
        bits, positions, integer = mean_seconds
        return [
            setting_cell(group.tightness),
            TableCell(group.set),
            number_cell(self.view.summary.sets[group.set][0]["columns"], 0),
            number_cell(group.k, 0),
            unit.cell(bits),
            unit.cell(positions),
            unit.cell(integer),
            number_cell(bits / integer),
            number_cell(positions / integer),
        ]

    def _sample(self, group: Group, configuration: str | None) -> Sample:
        """Return a configuration's runs in a group, or an empty sample if the study has none."""
        return self.view.summary.groups[group].get(configuration or "", Sample())
