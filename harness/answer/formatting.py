"""Format the numbers in an answer's sentences and tables."""


def format_amount(value: float) -> str:
    """Format a weight, cost or count with thousands separators. A float gets at most 12 significant digits."""
    return f"{value:,}" if isinstance(value, int) else f"{value:,.12g}"


def format_percent(share: float, decimals: int = 2) -> str:
    """Format a share between 0 and 1 as a percentage. Only exactly 0 and 1 are shown as 0% and 100%."""
    if share not in (0, 1):
        smallest_shown = 10.0 ** -(decimals + 2)
        share = min(max(share, smallest_shown), 1 - smallest_shown)
    return f"{share:.{decimals}%}"
