"""Reading the names of instances, solvers and settings' values, so that one thing has one spelling in all files."""

from collections.abc import Collection

import numpy as np

from harness.external.options import ExternalOptions
from harness.external.reading_notes import ReadingNotes
from harness.instances.cases import matching_name
from harness.markup.csv_text import unescape_formula
from harness.readers.records import Records

_ZERO_WIDTH_SPACE = "\u200b"


def parse_setting(text: str) -> int | float | str:
    """Return a setting's value as a finite number if it is one, and else as text. A comma is a decimal mark."""
    for number_type in (int, float):
        try:
            number = number_type(text.replace(",", "."))
            return number if np.isfinite(number) else text
        except (ValueError, TypeError):  # numpy raises TypeError for an integer that is too large for it
            continue
    return text


class NameReader:
    """Reads names from one table. The first spelling of each is kept in `options.spellings`, for later files too.

    `known_instances` are the names of the instances in the output folders that are reported beside the table.
    """

    def __init__(
        self, records: Records, options: ExternalOptions, known_instances: Collection[str], notes: ReadingNotes
    ) -> None:
        self._records = records
        self._options = options
        self._known_instances = known_instances
        self._notes = notes

    def read(self, role: str, headers: list[str]) -> list[str]:
        """Return the name of each row's instance or solver, as `role` says, from the columns with these headers.

        Several columns give a name such as "berlin, radius 5". With no column, the file's name stands for all rows.
        """
        records = self._records
        texts = records.texts(headers[0]) if headers else [records.path.stem] * len(records)
        names = self.unify_spellings(role, texts)
        for header in headers[1:]:
            values = self.unify_spellings(header, self.read_values(header))
            label = records.original_header(header)
            names = [f"{name}, {label} {value}" if value else name for name, value in zip(names, values, strict=True)]
        return names

    def read_values(self, header: str) -> list[str]:
        """Return the texts of a column, with each number as it was first spelt there, so that 0.50 equals 0.5."""
        texts = self._records.texts(header, may_be_blank=True)
        spellings = {}
        for text in dict.fromkeys(texts):
            value = parse_setting(text)
            is_text = isinstance(value, str)
            spellings[text] = text if is_text else self._options.spellings.setdefault((header, value), text)
        return [spellings[text] for text in texts]

    def unify_spellings(self, category: str, texts: list[str]) -> list[str]:
        """Replace each text by the first spelling of that name within its `category`, which is a role or a header.

        White space never tells names apart. Letter case does, with a warning, unless --merge-case is given.
        """
        names = {text: self._first_spelling(category, text) for text in dict.fromkeys(texts)}
        return [names[text] for text in texts]

    def _first_spelling(self, category: str, text: str) -> str:
        """Return the spelling to use for a name, and remember the name if it is new."""
        name = " ".join(unescape_formula(text).replace(_ZERO_WIDTH_SPACE, "").split())
        if category == "instance":
            name = matching_name(name, self._known_instances) or name
        key = name.replace(" ", "")
        spellings = self._options.spellings
        name = spellings.setdefault((category, key), name)
        name_in_any_case = spellings.setdefault((f"{category} in any case", key.casefold()), name)
        if self._options.merges_case:
            return name_in_any_case
        if name != name_in_any_case:
            self._warn_of_letter_case(name_in_any_case, name)
        return name

    def _warn_of_letter_case(self, first_name: str, second_name: str) -> None:
        """Record the assumption that two names are distinct, unless this file already has such a warning."""
        if not any("letter case" in assumption for assumption in self._notes.assumptions):
            self._notes.assume(
                f"{first_name!r} and {second_name!r} differ, though only in letter case",
                "To merge them",
                self._options.format_flag("--merge-case"),
            )
