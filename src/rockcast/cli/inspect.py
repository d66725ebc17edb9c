"""`rockcast inspect`: what is in a file."""

import json
import logging
from pathlib import Path

from rockcast.errors import InputError
from rockcast.io.inspect import describe, summarise

log = logging.getLogger(__name__)

_USAGE = "rockcast inspect FILE [--json] [--as KIND] [--well NAME]"


def inspect(words: list[str]) -> str:
    """The description of the one file named in `words`, as JSON if `--json` is among them."""
    names, options, rest = [], {}, iter(words)
    for word in rest:
        flag, equals, value = word.partition("=")
        if flag in ("--as", "--well"):
            options[flag] = value if equals else next(rest, "")
        elif word != "--json":
            names.append(word)
    if len(names) != 1 or not all(options.values()):
        raise InputError(f"inspect takes one file: {_USAGE}")
    path, kind = Path(names[0]), options.get("--as")
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path.")
    summary = summarise(path, kind and kind.lower(), options.get("--well"))
    if "--json" not in words and summary["kind"] in ("seismic", "logs"):  # their text has the notes
        return describe(path, summary=summary)
    for note in summary["notes"]:
        if note.startswith((str(path), str(path.absolute()))):
            log.warning(note)
    return json.dumps(summary, indent=2) if "--json" in words else describe(path, summary=summary)
