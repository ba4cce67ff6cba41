"""The one error that bad input raises, and help for misspelt names."""

import difflib
from collections.abc import Iterable, Sequence


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the fix.

    It is a `ValueError`. The command line prints the message alone, and exits with 2.
    """


class NoRowsError(InputError):
    """A table holds no row of data."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} has no data rows. Export the table again.")
        self.name = name


def suggest(word: str, choices: Iterable[str], *, most: int = 20) -> str:
    """A sentence with the choice nearest to `word`, if one is near, and the valid choices."""
    names = list(choices)
    if not names:
        return "There are none to choose from."
    folded = {name.casefold(): name for name in names}
    nearest = difflib.get_close_matches(word.casefold()[:200], folded, n=1, cutoff=0.5)
    listing = ", ".join(names[:most]) + (", ..." if len(names) > most else "")
    hint = f"Did you mean '{folded[nearest[0]]}'? " if nearest else ""
    return f"{hint}Choose from: {listing}."


def first_few(names: Sequence[str], most: int = 3) -> str:
    """Such as `a, b, c and 12 more`."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)
