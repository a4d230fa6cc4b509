"""The digits with which the tables print the objectives of the samples that share a case, or a set and k."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from harness.markup.digits import Key, NumberFormat, Values, are_whole, formats_for
from harness.markup.table import decimals_for
from harness.report.statistics.samples import Sample

_WHOLE = NumberFormat(decimals=0)


@dataclass(frozen=True)
class ObjectiveFormats:
    """The formats of one row, or one block of rows."""

    mean: NumberFormat  # also of standard deviations
    best: NumberFormat  # also of reference values


def objective_formats(
    samples_by_row: Mapping[Key, Collection[Sample]], references_by_row: Mapping[Key, Values] | None = None
) -> dict[Key, ObjectiveFormats]:
    """Return for each row the formats that tell apart its means, its best runs and references, and each mean and best.

    Best runs and published values that are all whole in a row stay whole, whatever the other rows hold.
    """
    means = {row: [sample.mean for sample in samples] for row, samples in samples_by_row.items()}
    bests = {row: [sample.best for sample in samples] for row, samples in samples_by_row.items()}
    rivals = {}
    for row, samples in samples_by_row.items():
        bests[row] += (references_by_row or {}).get(row, ())
        rivals[row] = [means[row], bests[row], *([sample.mean, sample.best] for sample in samples)]

    formats = {}
    for row, number_format in formats_for(rivals).items():
        are_published_alone = all(sample.has_means and sample.sd is None for sample in samples_by_row[row])
        formats[row] = ObjectiveFormats(
            mean=_WHOLE if are_published_alone and are_whole(means[row]) else number_format,
            best=_WHOLE if are_whole(bests[row]) else number_format,
        )
    return formats


def paper_mean_formats(samples_by_row: Mapping[Key, Collection[Sample]]) -> dict[Key, NumberFormat]:
    """Return the format of the means for each row of one of the paper's tables.

    If all objectives are whole, as in the paper, the means have its digits. Otherwise a row's means are told apart.
    """
    means = {row: [sample.mean for sample in samples] for row, samples in samples_by_row.items()}
    if any((sample.objectives % 1).any() for samples in samples_by_row.values() for sample in samples):
        return formats_for({row: [row_means] for row, row_means in means.items()})
    decimals = decimals_for(mean for row_means in means.values() for mean in row_means)
    return dict.fromkeys(means, NumberFormat(decimals))
