"""The field file's `zones:`: what only the user knows about the rock between two surfaces."""

from dataclasses import dataclass

from rockcast.errors import suggest
from rockcast.field.spec.schema import check_between


@dataclass(frozen=True)
class Contact:
    """The base of the hydrocarbon: a `depth` in m below sea level or a two-way `time` in ms.

    `std` is its standard deviation, in the same unit.
    """

    depth: float | None = None
    time: float | None = None
    std: float = 0.0

    def __post_init__(self) -> None:
        if (self.depth is None) == (self.time is None):
            raise ValueError("give either depth (m below sea level) or time (two-way, ms).")
        check_between("depth", self.depth, -500, 12000, "metres below sea level, positive down,")
        check_between("time", self.time, 20, 12000, "two-way milliseconds")
        check_between("std", self.std, 0, 1000, "a standard deviation")


@dataclass(frozen=True)
class ZoneSpec:
    """The zone under the horizon or well top `top`; without one, that above the first surface."""

    top: str | None = None
    hydrocarbon: bool = True
    contact: Contact | None = None
    rock: str | None = None

    def __post_init__(self) -> None:
        if self.contact and not self.hydrocarbon:
            raise ValueError("a zone without hydrocarbon has no contact. Remove one of the two.")
        if self.rock is not None:
            from rockcast.physics.rock import MODELS  # torch is slow to import

            if self.rock not in MODELS:
                raise ValueError(
                    f"there is no rock model '{self.rock}'. {suggest(self.rock, MODELS)}"
                )
