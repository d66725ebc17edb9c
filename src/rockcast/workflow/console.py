"""The package's messages on the terminal, and its warnings for the report."""

import logging
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rockcast.errors import say
from rockcast.field.spec.field import FieldSpec
from rockcast.io.fingerprint import files_in

_FIGURE = re.compile(r"(?<![\w/-])[-+]?\d[\d.,]*(?![\w/-])")


class Console(logging.Handler):
    """Says each warning once, with paths as the user wrote them, and keeps it in `warnings`."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self._written: dict[str, str] = {}
        self._refitting = False

    def name_paths(self, spec: FieldSpec | None, out: Path | None) -> None:
        """Learn how the paths that have since been made absolute were written."""
        if out:
            self._written[str(out.absolute())] = str(out)
        if spec and spec.folder:
            text = spec.path.read_text(encoding="utf-8", errors="replace")
            for path in set(files_in(spec)) - {spec.path, spec.folder}:
                with suppress(ValueError):  # on another drive
                    short = os.path.relpath(path, spec.folder)
                    self._written[str(path)] = str(path) if str(path) in text else short
            self._written[str(spec.path)] = str(spec.path)

    @contextmanager
    def refitting(self) -> Iterator[None]:
        """Each fold of a blind test says the same with other figures: that counts as said."""
        self._refitting = True
        try:
            yield
        finally:
            self._refitting = False

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno < logging.WARNING:
            say(text, sys.stdout)
            return
        if self._written:
            paths = "|".join(map(re.escape, sorted(self._written, key=len, reverse=True)))
            text = re.sub(paths, lambda found: self._written[found[0]], text)
        if self._gist(text) not in map(self._gist, self.warnings):
            self.warnings.append(text)
            say(f"Warning: {text}", sys.stderr)

    def _gist(self, text: str) -> str:
        return _FIGURE.sub("", text) if self._refitting else text


@contextmanager
def console() -> Iterator[Console]:
    """Take over the package's messages."""
    handler, package = Console(), logging.getLogger("rockcast")
    level, propagate = package.level, package.propagate
    package.addHandler(handler)
    package.setLevel(logging.INFO)
    package.propagate = False
    try:
        yield handler
    finally:
        package.removeHandler(handler)
        package.setLevel(level)
        package.propagate = propagate
