"""Deciding whether higher or lower objectives are better in a table of external results."""

from collections.abc import Sequence
from typing import Any

from harness.external.options import ExternalOptions
from harness.external.reading_notes import ReadingNotes
from harness.external.vocabulary import is_usually_minimised
from harness.instances.sense import Sense
from harness.readers.records import Records
from solvers.errors import InputError


def stated_sense(records: Records, options: ExternalOptions, known_instances: dict[str, Any]) -> Sense | None:
    """Return the sense as the user, the folders or the column `sense` of a runs.csv give it, or None if none does."""
    problems = {facts.get("problem") for facts in known_instances.values()}
    if len(problems) > 1:
        raise InputError(
            "The folders hold runs of several problems. Report the file with only the folders of its own problem."
        )
    known_senses = {Sense.of(facts) for facts in known_instances.values()}
    if options.sense and known_senses - {options.sense}:
        flag = options.format_flag("--minimise" if options.sense is Sense.MIN else "--maximise")
        raise InputError(f"{flag} contradicts the problem of the folders. Leave it out, or report the file alone.")
    if options.sense:
        return options.sense
    if known_senses:
        return next(iter(known_senses))
    words = set(records.texts("sense", may_be_blank=True)) if "sense" in records.headers else set()
    return next((sense for sense in Sense if words == {sense.value}), None)


def assume_higher_is_better(measure_names: Sequence[str], options: ExternalOptions, notes: ReadingNotes) -> None:
    """Record for the finding that higher counts as better. Captions say so too if a name such as "cost" casts doubt.

    `measure_names` are the texts that may say what was measured, starting with the header of the results.
    """
    doubtful_names = [name for name in measure_names if is_usually_minimised(name)]
    name = (doubtful_names or measure_names)[0]
    flag = options.format_flag("--minimise")
    notes.assumed_direction = notes.sentence(f"higher values of {name!r} are better", "If lower ones are", flag)
    if doubtful_names:
        notes.assumptions.append(notes.assumed_direction)
    else:
        notes.remarks.append(f"Higher objectives count as better; {flag} turns that round.")
