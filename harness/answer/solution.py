"""An answer, as the API returns it. Frames and pages are imported on first use: printing needs no pandas or Jinja."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from harness.answer.record import Answer

if TYPE_CHECKING:
    import pandas as pd


class Solution(Answer):
    def chosen_frame(self) -> "pd.DataFrame":
        """The rows of chosen.csv."""
        from harness.answer.dataframes import chosen_frame

        return chosen_frame(self)

    def elements_frame(self) -> "pd.DataFrame":
        """The rows of elements.csv."""
        from harness.answer.dataframes import elements_frame

        return elements_frame(self)

    def save(self, output_dir: str | os.PathLike[str]) -> None:
        _save([self], output_dir, is_series=False)

    def _repr_html_(self) -> str:
        return _as_html([self], is_series=False)


class Solutions(list[Solution]):
    """One for each k."""

    def to_frame(self) -> "pd.DataFrame":
        """The rows of by_k.csv."""
        from harness.answer.dataframes import series_frame

        return series_frame(self)

    def save(self, output_dir: str | os.PathLike[str]) -> None:
        _save(self, output_dir, is_series=True)

    def _repr_html_(self) -> str:
        return _as_html(self, is_series=True)


def _save(answers: Sequence[Answer], output_dir: str | os.PathLike[str], is_series: bool) -> None:
    from harness.answer.output import save

    save(answers, Path(output_dir).expanduser(), is_series)


def _as_html(answers: Sequence[Answer], is_series: bool) -> str:
    from harness.answer.output import as_fragment

    return as_fragment(answers, is_series)
