"""`rockcast inspect`: what is in a file."""

import json
from pathlib import Path

from rockcast.errors import InputError
from rockcast.io.checkpoint import read_card
from rockcast.io.survey import summary as seismic_summary
from rockcast.io.wells import summary as logs_summary


def inspect(words: list[str]) -> str:
    """The description of the one file named in `words`, as JSON if `--json` is among them."""
    names, as_json = [word for word in words if word != "--json"], "--json" in words
    if len(names) != 1:
        raise InputError("inspect takes one file: rockcast inspect FILE [--json]")
    path = Path(names[0])
    if not path.exists():
        raise InputError(f"{path}: no such file. Check the path.")
    if _is_checkpoint(path):
        card = read_card(path)
        rows = {key: ", ".join(v) if isinstance(v, list) else v for key, v in card.items()}
        text = "\n".join([f"{path}: a rockcast model", *(f"  {k:<10}{v}" for k, v in rows.items())])
        return json.dumps(card, indent=2) if as_json else text
    reader = seismic_summary if seismic_summary.is_seismic(path) else logs_summary
    return json.dumps(reader.summarise(path), indent=2) if as_json else str(reader.describe(path))


def _is_checkpoint(path: Path) -> bool:
    if path.is_dir() or path.suffix.lower() in (".xlsx", ".zip"):
        return False
    with path.open("rb") as stream:
        return path.suffix.lower() == ".ckpt" or stream.read(4) == b"PK\x03\x04"
