"""Limits that turn a slip of the keyboard into a quick refusal. docs/cluster.md states them."""

CASE_BYTES = 8 * 2**20  # far above any case written by hand; a larger file is data given by mistake
NESTING = 32  # several times the schema's depth, and well within Python's limit on recursion
VALUES = 1_000_000  # bounds the time and memory that nested aliases can claim
"""Values in a case file, once its aliases are expanded."""
STEPS = 20_000_000  # the envelope alone then takes 160 MB; more is a slip in the step's exponent
MCS_PATHS = 10**12  # beyond any cluster's reach, and counts stay exact in double precision


def size_text(size: float) -> str:
    """A number of bytes for people to read."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"
