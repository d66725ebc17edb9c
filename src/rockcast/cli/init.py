"""`rockcast init`: draft a field file from a folder of exported files."""

import os
from itertools import count
from pathlib import Path

from rockcast.draft.entries import one_line, walk
from rockcast.draft.field import Draft, draft_field
from rockcast.errors import InputError
from rockcast.io.atomic import write_text

_USAGE = "rockcast init FOLDER [out=FILE.yaml]"
_MOST_LISTED = 12


def init(words: list[str]) -> str:
    """Write the draft under a name that is free, and return what to tell the user."""
    outs = [word.removeprefix("out=") for word in words if word.startswith("out=")]
    folders = [Path(word).expanduser() for word in words if not word.startswith("out=")]
    if len(folders) != 1 or len(outs) > 1 or "" in outs:
        raise InputError(f"init takes one folder: {_USAGE}")
    (folder,) = folders
    if not folder.is_dir():
        cause = "is a file, not a folder" if folder.exists() else "no such folder"
        raise InputError(f"{folder}: {cause}. Give the folder that holds your exported files.")
    if outs:
        path = _given(Path(outs[0]).expanduser())
    else:
        path = _free(folder if os.access(folder, os.W_OK) else Path())
    draft = draft_field(folder)
    write_text(path, draft.text(path.parent))
    return _summary(draft, path)


def _given(out: Path) -> Path:
    if out.suffix.lower() not in (".yaml", ".yml") and not out.is_file():
        return _free(out)
    if os.path.lexists(out):
        raise InputError(f"{out} exists, and init overwrites nothing. Choose another out=.")
    return out


def _free(place: Path) -> Path:
    paths = (place / ("field.yaml" if n == 1 else f"field_{n}.yaml") for n in count(1))
    return next(path for path in paths if not os.path.lexists(path))


def _summary(draft: Draft, path: Path) -> str:
    def listed(title: str, items: list[str]) -> list[str]:
        rest = (
            [f"and {len(items) - _MOST_LISTED} more, in the file"] if items[_MOST_LISTED:] else []
        )
        return ["", title, *(f"  {item}" for item in items[:_MOST_LISTED] + rest)] if items else []

    guesses = sum(bool(entry.guess) for entry in walk(draft.entries))
    name = f'"{path}"' if " " in str(path) else path
    then = "Make the edits marked EDIT, and check" if draft.edits else "Check"
    return "\n".join(
        [
            f"Wrote {path}",
            one_line(f"  Wells: {', '.join(draft.wells) or 'none'}"),
            one_line(f"  Cubes: {', '.join(cube.as_posix() for cube in draft.cubes) or 'none'}"),
            *listed("Left out:", draft.left_out),
            *listed("To edit:", draft.edits),
            "",
            f"{then} the guesses ({guesses}). Then: rockcast run {name}",
        ]
    )
