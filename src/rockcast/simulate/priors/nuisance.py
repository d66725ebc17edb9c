"""Rock parameters that vary but are not wanted: drawing them integrates them out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import torch
from torch import Generator, Tensor

from rockcast.errors import InputError
from rockcast.physics.rock import Rock

_FORMS = (
    "Give a range (pressure: [15, 30]), ranges that move together (fluid: {k_hydrocarbon: "
    "[0.2, 1], rho_hydrocarbon: [0.45, 0.75]}) or alternatives that name the same parameters "
    "(fluid: [{api: 0}, {api: 30}])."
)


@dataclass(frozen=True)
class Group:
    """Parameters `names` take one of the `rows` if `discrete`, else a point between the two."""

    names: tuple[str, ...]
    rows: tuple[tuple[float, ...], ...]
    discrete: bool

    def draw(self, count: int, generator: Generator) -> dict[str, Tensor]:
        table = torch.tensor(self.rows, dtype=torch.float32).T
        if self.discrete:
            values = table[:, torch.randint(len(self.rows), (count,), generator=generator)]
        else:
            values = table[:, :1] + table.diff() * torch.rand(count, generator=generator)
        return dict(zip(self.names, values, strict=True))


@dataclass(frozen=True)
class Nuisance:
    """Independent groups of rock parameters."""

    groups: tuple[Group, ...] = ()

    @classmethod
    def parse(cls, config: Mapping[str, Any] | None) -> Self:
        """From the `nuisance` key of a file in conf/prior."""
        if not isinstance(config, Mapping | None):
            raise InputError(f"prior.nuisance is {config}. {_FORMS}")
        given = {key: value for key, value in (config or {}).items() if value is not None}
        nuisance = cls(tuple(_group(key, value) for key, value in given.items()))
        for name in nuisance.names:
            if nuisance.names.count(name) > 1:
                raise InputError(f"prior.nuisance varies {name} twice. Keep one.")
        return nuisance

    @property
    def names(self) -> list[str]:
        return [name for group in self.groups for name in group.names]

    def typical(self) -> dict[str, float]:
        """The middle of each range, and the middle one of each list of alternatives."""
        values: dict[str, float] = {}
        for group in self.groups:
            rows = [group.rows[len(group.rows) // 2]] if group.discrete else group.rows
            means = (sum(column) / len(rows) for column in zip(*rows, strict=True))
            values.update(zip(group.names, means, strict=True))
        return values

    def check(self, rock: Rock) -> None:
        """Refuse parameters that `rock` does not have, and values that it could not."""
        for group in self.groups:
            for row in group.rows:
                try:
                    Rock(rock.model, dict(zip(group.names, row, strict=True)))
                except InputError as error:
                    raise InputError(f"prior.nuisance: {error}") from None

    def draw(self, count: int, generator: Generator) -> dict[str, Tensor]:
        """A tensor [count] for each parameter."""
        return {k: v for group in self.groups for k, v in group.draw(count, generator).items()}


def _group(key: str, value: Any) -> Group:
    if _is_range(value):
        value = {key: value}
    if isinstance(value, Mapping) and value and all(map(_is_range, value.values())):
        return Group(tuple(value), tuple(zip(*value.values(), strict=True)), discrete=False)
    if isinstance(value, list | tuple) and value and all(isinstance(v, Mapping) for v in value):
        names = tuple(value[0])
        if names and all(set(v) == set(names) and all(map(_is_number, v.values())) for v in value):
            return Group(names, tuple(tuple(v[name] for name in names) for v in value), True)
    raise InputError(f"prior.nuisance.{key} is {value}. {_FORMS}")


def _is_range(value: Any) -> bool:
    return isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_number, value))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)
