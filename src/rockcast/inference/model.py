"""The checkpoint being applied, in a form that a worker can load for itself."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from rockcast.config import Settings
from rockcast.errors import InputError
from rockcast.inference.devices import warm_up
from rockcast.io.checkpoint import read_card
from rockcast.methods.base import Method
from rockcast.methods.store import load_method
from rockcast.physics import plugins


@dataclass(frozen=True)
class Model:
    """`name` is the method's. `plugin` is the user's own rock model, if they named one."""

    path: Path
    name: str
    digest: str
    device: str
    plugin: str | None

    @classmethod
    def at(cls, path: Path, settings: Settings) -> Self:
        """Refuses what is not a whole rockcast checkpoint."""
        name = str(read_card(path).get("method"))
        rock = settings.rock.model if settings.rock else ""
        plugin = plugins.absolute(rock) if ":" in rock else None
        return cls(path.absolute(), name, _digest(path), settings.device, plugin)

    def load(self, device: str | None = None) -> Method:
        """Ready for several threads, on that device or else the one that was asked for."""
        if self.plugin:
            plugins.load(self.plugin)
        method = load_method(self.path, device or self.device)
        if _digest(self.path) != self.digest:
            raise InputError(f"{self.path}: changed during the run. Run again.")
        warm_up(method.device)
        return method


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:16]
