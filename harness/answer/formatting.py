"""Numbers and names in a sentence."""

from collections.abc import Sequence
from typing import Any

from harness.system.console import printable


def amount(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.12g}"


def percent(share: float, decimals: int = 2) -> str:
    """Never rounded to all or to nothing."""
    least = 10.0 ** -(decimals + 2)
    return f"{share if share in (0, 1) else min(max(share, least), 1 - least):.{decimals}%}"


def listed(names: Sequence[Any], most: int = 5) -> str:
    return ", ".join(printable(str(name)) for name in names[:most]) + (", ..." if len(names) > most else "")
