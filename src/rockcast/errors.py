"""The error that users can act on."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the remedy; commands exit with 2."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence offering the choice nearest to a misspelt `word`, or else all of them."""
    known = sorted(choices)
    close = get_close_matches(word.lower(), known, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(known)}."
