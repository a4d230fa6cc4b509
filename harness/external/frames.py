"""Reading a DataFrame of external results for `analyse`, in just the way that `report` reads a file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from harness.external.column_roles import is_usual_header
from harness.external.options import ExternalOptions
from harness.external.reader import read_external
from harness.instances.sense import Sense
from harness.readers.headers import HEADER_JOINER
from harness.readers.text import InputText
from harness.study.record import Study
from harness.system.console import silence


def read_external_frame(
    frame: pd.DataFrame, columns: Mapping[str, str | Sequence[str]] | None, minimise: bool | None, merge_case: bool
) -> Study:
    """Return the study of a DataFrame of external results. The other arguments are those of `analyse`.

    An index that has a name or holds text counts as a column, since `pivot` leaves the instances there.
    """
    if isinstance(frame.columns, pd.MultiIndex):
        joined = [HEADER_JOINER.join(str(part) for part in parts if part != "") for parts in frame.columns]
        frame = frame.set_axis(joined, axis="columns")
    index_names = {name for name in frame.index.names if name is not None}
    has_instance_column = any(is_usual_header("instance", str(header)) for header in frame.columns)
    holds_instances = not has_instance_column and not pd.api.types.is_numeric_dtype(frame.index)
    keeps_index = not index_names & set(frame.columns) if index_names else holds_instances
    content = frame.to_csv(index=keeps_index, lineterminator="\n").encode()

    arguments = []
    for role, headers in (columns or {}).items():
        listed = ",".join(map(str, headers)) if pd.api.types.is_list_like(headers) else headers
        arguments.append(f"{role}={listed}")
    sense = Sense.MIN if minimise else Sense.MAX
    options = ExternalOptions(arguments, sense=None if minimise is None else sense, merges_case=merge_case)
    return read_external(InputText(Path("runs"), content, origin="workbook"), [], silence, options)
