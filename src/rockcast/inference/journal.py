"""The record of finished blocks, from which an interrupted run resumes."""

import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from rockcast.errors import InputError
from rockcast.inference.job import Tally
from rockcast.io.atomic import sync, write_text

VERSION = 2
"""Version 1 did not give the size of its blocks."""
_LINE = re.compile(rb"(\d+) (\d+) (\d+) (\d+) (\d+)\n")


class Journal:
    """A line of JSON that identifies the run, then a line for each block.

    A block is entered only after its bytes are synced. A line torn by a crash is dropped, with
    all that follows it, and those blocks are done again. `block_samples` is what the run's blocks
    were cut for, if that is known.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / ".inversion.journal"
        self._reset(0, None, 0)

    def load(self) -> dict[str, Any] | None:
        """Read the progress so far; return the run's identity, or None if there is no progress."""
        try:
            with self.path.open("rb") as stream:
                head = json.loads(line := stream.readline())
                if head["version"] not in (1, VERSION):
                    return None
                self._reset(head["blocks"], head.get("block_samples"), len(line))
                for line in stream:
                    if not (match := _LINE.fullmatch(line)) or int(match[1]) >= len(self.done):
                        break
                    self._add(Tally(*map(int, match.groups())), len(line))
            return dict(head["identity"]) if self.done.any() else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def start(self, identity: dict[str, Any], blocks: int, block_samples: int) -> None:
        """Begin a run with nothing done."""
        head = {"version": VERSION, "blocks": blocks, "block_samples": block_samples}
        write_text(self.path, json.dumps(head | {"identity": identity}) + "\n")
        self._reset(blocks, block_samples, self.path.stat().st_size)

    def record(self, tallies: list[Tally]) -> None:
        """Enter blocks that are on disk."""
        lines = [b"%d %d %d %d %d\n" % tally for tally in tallies]
        try:
            with self.path.open("rb+") as stream:
                stream.truncate(stream.seek(self._end))
                stream.writelines(lines)
                stream.flush()
                sync(stream.fileno())
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written ({error.strerror}). Free some disk space and run "
                "the same command again."
            ) from error
        for tally, line in zip(tallies, lines, strict=True):
            self._add(tally, len(line))

    def _reset(self, blocks: int, block_samples: int | None, end: int) -> None:
        self.block_samples = block_samples
        self.done, self.totals, self._end = np.zeros(blocks, bool), np.zeros(4, np.int64), end

    def _add(self, tally: Tally, length: int) -> None:
        self._end += length
        if not self.done[tally.block]:
            self.done[tally.block] = True
            self.totals += tally[1:]
