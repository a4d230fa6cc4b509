"""Numbers and names in a sentence."""


def amount(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.12g}"


def percent(share: float, decimals: int = 2) -> str:
    """Never rounded to all or to nothing."""
    least = 10.0 ** -(decimals + 2)
    return f"{share if share in (0, 1) else min(max(share, least), 1 - least):.{decimals}%}"
