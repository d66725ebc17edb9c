"""Telling from names which well a file belongs to."""

import re
from collections.abc import Iterable
from pathlib import Path

Tokens = tuple[str, ...]

_CONTENT = (
    r"check[ _-]?shots?|chk|cs|cks|vsp|time[ _-]?depth|t2d|tdr?|tz|twt|velocity|deviations?|devi?|"
    r"directional|surveys?|trajector(?:y|ies)|traj|(?:well[ _-]?)?(?:logs?|paths?|tops|traces?)|"
    r"markers?|picks|formations?|las|dlis|csv|ascii|elastic|petro(?:physics|physical)?|cpi|"
    r"composite|comp|computed|interp(?:reted|retation)?|sonic|shear|density|dts?|rhob|vp|vs|phi[et]?|"
    r"porosity|vsh|vcl|sw|gr|wireline|wlc|lwd|mwd|raw|final|edit(?:ed)?|merged|spliced|copy|old|new|"
    r"backup|exports?|exported|inputs?|outputs?|data|files|petrel|md|tvd|tvdss|wells|"
    r"(?:run|ver|rev|version|part)[ _-]?\d+|(?<=[ _.-])v\d+|(?<!\d)20[012]\d[01]\d[0-3]\d(?!\d)"
)
"""Words that say what a file holds or which version it is, and not whose it is."""
_FILLER = re.compile(rf"(?<![^\W\d_])(?:{_CONTENT})(?![^\W\d_])|\(\d\)", re.IGNORECASE)
_COUNTRIES = ("NO", "UK", "GB", "NL", "DK")
_NO_NAME = ((), ("UNKNOWN",), ("NONE",), ("N", "A"), ("NAME",), ("UNNAMED",), ("NULL",))


def tokens(name: str) -> Tokens:
    """Runs of letters and of digits, without case, leading zeros or the word "well"."""
    runs = re.findall(r"\d+|[^\W\d_]+", name.upper())
    return tuple(run.lstrip("0") or "0" for run in runs if run != "WELL")


def in_order(name: str) -> list[str]:
    """A key that sorts F-4 before F-12."""
    return [token.zfill(12) if token.isdigit() else token for token in tokens(name)]


def is_name(text: str) -> bool:
    """Whether a header's well name is more than a blank or a stand-in."""
    return tokens(text) not in _NO_NAME


def label(name: str) -> str:
    """What is left of a file's stem or a folder's name to tell the well: "" if nothing."""
    left = re.sub(r"([ _.-])[ _.-]+", r"\1", _FILLER.sub("", name)).strip(" _.-")
    return left if tokens(left) else ""


def labels(path: Path) -> list[str]:
    """The labels of a relative path: its stem's, then its folders' from the nearest up."""
    stem, *folders = (label(name) for name in (path.stem, *reversed(path.parent.parts)))
    counter = any(folders) and re.fullmatch(r"\d\d?", stem)  # as in Alpha/composite_1.las
    return ["" if counter else stem, *folders]


def own_label(path: Path) -> str:
    """The likeliest name for the well of a file that gives none. Most names hold a digit."""
    stem, *folders = labels(path)
    folder = next(filter(None, folders), "")
    numbered = has_digit(folder) and not re.search(r"(?<!\d)(19|20)\d\d(?!\d)", folder)
    return folder if not stem or (numbered and not has_digit(stem)) else stem


def has_digit(name: str) -> bool:
    return any(map(str.isdigit, name))


def same(one: str, two: str) -> bool:
    """Whether two names are equal but for a country or block in front: NO 15/9-F-4 and F4."""
    short, long = sorted((tokens(one), tokens(two)), key=len)
    front = long[: len(long) - len(short)]
    if not short or long[len(front) :] != short:
        return False
    block = [token for token in front if token not in _COUNTRIES]
    return not front or (len(short) > 1 and all(map(str.isdigit, block)))


def is_sidetrack(name: str, parent: str) -> bool:
    """Whether `name` is `parent` with a suffix such as A, ST2 or T2."""
    own = tokens(name)
    return any(
        re.fullmatch(r"[A-Z]|(ST|T|SR|BP)\d?|[A-Z](ST|T)\d", "".join(own[-count:]))
        and same(" ".join(own[:-count]), parent)
        for count in (1, 2, 3)
    )


def is_another(text: str, name: str) -> bool:
    """Whether `text` is a sidetrack of `name`, or another well on its pattern: B-2 for A-1."""
    own, theirs = tokens(text), tokens(name)
    alike = 1 < len(own) <= len(theirs) and all(
        a.isdigit() == b.isdigit() and (a.isdigit() or a == b or max(len(a), len(b)) <= 2)
        for a, b in zip(own[::-1], theirs[::-1], strict=False)
    )
    return is_sidetrack(text, name) or (alike and has_digit(text) and not same(text, name))


def mentioned(text: str, name: str) -> int:
    """How many tokens of `text` spell the well's `name`, with or without its block; else 0.

    F-15 is not mentioned in "F-15 B", which is its sidetrack, nor A-1 in "A-1-2".
    """
    own = tokens(text)
    for length in range(len(own), 0, -1):
        for start in range(len(own) - length + 1):
            part, after = own[start : start + length], own[start + length :][:1]
            beside = (*own[:start][-1:], *after)
            if same(" ".join(part), name) and not any(map(_continues, beside)):
                return length
    return 0


def _continues(token: str) -> bool:
    """Whether a token beside a name makes it another well's. A year or date does not."""
    return len(token) == 1 or token in ("ST", "SR", "BP") or (token.isdigit() and len(token) < 4)


def best(scores: Iterable[float]) -> int | None:
    """The position of the one highest score, unless that is 0 or shared."""
    found = list(scores)
    top = max(found, default=0)
    return found.index(top) if top and found.count(top) == 1 else None
