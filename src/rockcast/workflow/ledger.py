"""Which inputs and settings each result in an output folder came from."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rockcast.errors import InputError
from rockcast.io.atomic import write_json

VERSION = 1


class Ledger:
    """Guards results: one is replaced only by its like, or when `overwrite` is set.

    A result's origin is a fingerprint. "<fingerprint>:<n>" also gives way to a larger n, which is
    how a model makes room for the same one trained for longer.
    """

    def __init__(self, out: Path, overwrite: bool, inputs: set[Path]) -> None:
        self.out, self.overwrite, self.inputs = out, overwrite, inputs
        self.path = out / ".results.json"
        try:
            self.origins: dict[str, str | None] = json.loads(self.path.read_bytes())["results"]
        except (OSError, ValueError, KeyError):
            self.origins = {}

    def holds(self, name: str, origin: str) -> bool:
        """Whether `name` is there already, made from the fingerprint `origin`."""
        return (self.out / name).exists() and self.origins.get(name) == origin

    def check(self, name: str, origin: str | None = None) -> None:
        """Refuse now, before any work, if `name` could not be written from `origin`."""
        path = self.out / name
        if path.resolve() in self.inputs:
            raise InputError(f"{path} is an input, and would be overwritten. Choose another out=.")
        if path.exists() and not (self.overwrite or _yields(self.origins.get(name, ""), origin)):
            raise InputError(
                f"{path} exists, and did not come from these inputs and settings. "
                "Choose another out=, or add overwrite=true to replace it."
            )

    @contextmanager
    def writing(self, name: str, origin: str | None = None) -> Iterator[Path]:
        """The path to write. Without an `origin`, any later command may replace the file."""
        self.check(name, origin)
        self._record(name, None)  # a kill from here on leaves a file that is ours to replace
        yield self.out / name
        self._record(name, origin)

    def _record(self, name: str, origin: str | None) -> None:
        self.origins[name] = origin
        write_json(self.path, {"version": VERSION, "results": self.origins})


def _yields(old: str | None, new: str | None) -> bool:
    if old is None or new is None:
        return old is None
    (before, _, shorter), (after, _, longer) = old.partition(":"), new.partition(":")
    return before == after and int(shorter or 0) <= int(longer or 0)
