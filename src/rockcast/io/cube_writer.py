"""What the block writers of all formats share."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rockcast.errors import InputError
from rockcast.io.atomic import sync, sync_folder
from rockcast.names import NULL

if TYPE_CHECKING:
    from rockcast.io.survey.survey import Survey

_WORTH_KEEPING = 2**27  # bytes of one cube, in the page cache


def write_at(path: Path, data: np.ndarray, position: int) -> None:
    with path.open("rb+") as stream:
        stream.seek(position)
        stream.write(np.ascontiguousarray(data).data)


def sync_file(path: Path) -> None:
    """Make a file's bytes survive a power cut, whoever wrote them."""
    with path.open("rb+") as stream:
        sync(stream.fileno())
        # A large result would only push the inputs out of memory. Its pages are used again instead.
        if hasattr(os, "posix_fadvise") and os.fstat(stream.fileno()).st_size > _WORTH_KEEPING:
            with suppress(OSError):
                os.posix_fadvise(stream.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def text_lines(text: str | Sequence[str]) -> list[str]:
    return text.splitlines() if isinstance(text, str) else list(text)


class CubeWriter(ABC):
    """One result on a survey's traces, filled block by block under the temporary name `part`.

    Blocks of any size may be written in any order, again, and from several processes at once: each
    trace has bytes of its own. The bytes depend on nothing but the values and these arguments.
    A writer holds no open file and can be pickled. `size` is its bytes on disk; `text` says where
    the result came from; `domain` is "time" or "depth". A format without NaN stores `null`.
    """

    size: int

    def __init__(
        self,
        path: Path,
        survey: Survey,
        name: str,
        units: str = "",
        text: str | Sequence[str] = (),
        domain: str = "time",
        null: float = NULL,
    ) -> None:
        self.path = Path(path).absolute()
        self.part = self.path.with_name(f".{self.path.name}.part")
        self.name, self.units, self.text, self.domain = name, units, text_lines(text), domain
        self.null = null
        self.traces, self.samples = len(survey), len(survey.time)
        self._prepare(survey)

    @abstractmethod
    def _prepare(self, survey: Survey) -> None: ...

    @abstractmethod
    def create(self) -> None:
        """Start afresh. Call it once, before any block is written."""

    @abstractmethod
    def resumable(self) -> bool:
        """Whether `part` was created by a writer like this one, whatever blocks it holds."""

    @abstractmethod
    def write(self, first: int, values: np.ndarray, headers: np.ndarray) -> None:
        """Write [traces, samples], NaN for null, from trace `first`, with `Survey.headers`."""

    @abstractmethod
    def sync(self) -> None:
        """Make everything that this process has written survive a power cut."""

    def finish(self) -> None:
        """Give the complete cube its final name, replacing whatever has it."""
        self.sync()
        with self._reporting():
            self._rename()
            sync_folder(self.path.parent)

    def _rename(self) -> None:
        self.part.replace(self.path)

    def _check(self, first: int, block: np.ndarray, width: int) -> None:
        if block.shape[1:] != (width,) or not 0 <= first <= self.traces - len(block):
            raise ValueError(
                f"a block of shape {block.shape} at trace {first} does not fit "
                f"{self.traces} traces of {width}"
            )

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written ({error.strerror or error}). Free some disk space "
                "and run the same command again, or choose another folder with out=."
            ) from error
