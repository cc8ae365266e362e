"""Limits that turn a slip of the keyboard into a quick refusal. docs/cluster.md states them."""

CASE_BYTES = 8 * 2**20  # parsed in a few seconds
NESTING = 32  # four times the deepest key, and far inside Python's recursion limit
VALUES = 1_000_000
"""Values in a case file, once its aliases are expanded."""
STEPS = 20_000_000  # one history is then 160 MB
MCS_PATHS = 10**12  # months on a thousand cores
SOLVED_THRESHOLDS = 1_000  # each has an equation of 3 MB, and the counts' correction grows with their square
COUNTED_THRESHOLDS = 20_000  # Monte Carlo keeps 1 kB for each in every chunk that is not yet merged


def size_text(size: float) -> str:
    """A number of bytes for people to read."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"
