"""SEG-Y has no null. Ours is named in the text header, and no result is ever stored as it."""

import re

import numpy as np

NULL_CARD = "Null value: "


def null_pair(null: float) -> tuple[np.float32, np.float32]:
    """What is stored for a null, and for a result that happens to equal it.

    A null of 0 is stored as -0.0, and a true zero as +0.0. Other software sees 0 for both.
    """
    stored = np.float32(null)
    if stored == 0:
        return np.float32(-0.0), np.float32(0.0)
    return stored, np.nextafter(stored, np.float32(0))


def declared_null(cards: list[str]) -> float | None:
    """The null of a result cube, from the cards of its text header. None for other files."""
    if not cards[0].startswith("C 1 rockcast "):
        return None
    found = (re.fullmatch(rf"C.. {NULL_CARD}(-?[\d.]+(e[+-]\d+)?)", card) for card in cards[::-1])
    return next((float(match[1]) for match in found if match), None)


def restore_nulls(values: np.ndarray, null: float | None) -> np.ndarray:
    """If the declared null is 0, put NaN in place of each -0.0. Other nulls need no such care."""
    if null == 0:
        values[(values == 0) & np.signbit(values)] = np.nan
    return values
