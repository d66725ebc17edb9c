"""The keys of conf/method/seis2rock.yaml that shape the inversion."""

import math
from dataclasses import dataclass

from rockcast.errors import InputError

AUTO = "auto"
REGULARISERS = ("laplacian", "total_variation")


@dataclass(frozen=True)
class Settings:
    """Each is "auto", or the user's own value."""

    basis_functions: int | str = AUTO
    regulariser: str = AUTO
    weight: float | str = AUTO
    lateral: float | str = AUTO
    elastic: str = AUTO

    def __post_init__(self) -> None:
        count, weight, lateral = self.basis_functions, self.weight, self.lateral
        rules = {
            "basis_functions": (type(count) is int and count >= 1, "a whole number from 1"),
            "regulariser": (self.regulariser in REGULARISERS, " or ".join(REGULARISERS)),
            "weight": (_within(weight, 1e-7, 1e6), "a number from 1e-7 to 1e6"),
            "lateral": (_within(lateral, 0, math.inf), "a number from 0"),
            "elastic": (self.elastic in ("logs", "rock_model"), "logs or rock_model"),
        }
        for name, (valid, expected) in rules.items():
            if not valid and getattr(self, name) != AUTO:
                raise InputError(
                    f"method.{name}={getattr(self, name)} cannot be used. Give auto, or {expected}."
                )

    @property
    def count(self) -> int | None:
        """The number of basis functions, if the user fixed it."""
        return self.basis_functions if isinstance(self.basis_functions, int) else None

    @property
    def fixed(self) -> dict[str, float]:
        """The weights that the user fixed."""
        given = {"weight": self.weight, "lateral": self.lateral}
        return {name: float(value) for name, value in given.items() if value != AUTO}


def _within(value: object, low: float, high: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value < high
