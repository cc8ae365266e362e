"""The kinds of failure that the product reports without a traceback."""


class InputError(Exception):
    """Bad input, or a missing or stale earlier stage. The message gives the place, the cause and the remedy."""


class Unsuitable(InputError):
    """Raised as `Unsuitable(dotted key, cause and remedy)` by code that knows no case. The pipeline adds the line."""

    def __str__(self) -> str:
        return ": ".join(self.args)


class RunError(Exception):
    """A run that began with valid input and could not finish."""
