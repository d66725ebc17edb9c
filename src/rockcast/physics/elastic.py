"""Elastic properties of isotropic rock, and the seismic attributes made from them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from rockcast.errors import InputError, suggest

Value = Tensor | float
"""A parameter: one number, or a tensor that broadcasts against the samples."""


class Elastic(NamedTuple):
    """P and S velocity in m/s and density in g/cm³, all of one shape."""

    vp: Tensor
    vs: Tensor
    density: Tensor


def from_moduli(bulk: Tensor, shear: Value, density: Value) -> Elastic:
    """Velocities from moduli in GPa: Vp² = (K + 4μ/3)/ρ and Vs² = μ/ρ."""
    vp = 1000 * ((bulk + 4 / 3 * shear) / density).sqrt()
    ones = torch.ones_like(vp)
    return Elastic(vp, 1000 * (ones * shear / density).sqrt(), ones * density)


def moduli(elastic: Elastic) -> tuple[Tensor, Tensor]:
    """Bulk and shear modulus in GPa."""
    shear = 1e-6 * elastic.density * elastic.vs**2
    return 1e-6 * elastic.density * elastic.vp**2 - 4 / 3 * shear, shear


_ATTRIBUTES: dict[str, Callable[[Elastic], Tensor]] = {
    "p_impedance": lambda e: e.vp * e.density,
    "s_impedance": lambda e: e.vs * e.density,
    "vp_vs": lambda e: e.vp / e.vs,
    "vp": lambda e: e.vp,
    "vs": lambda e: e.vs,
    "density": lambda e: e.density,
}


def attributes(elastic: Elastic, names: Sequence[str]) -> Tensor:
    """The named attributes along a new last axis."""
    for name in names:
        if name not in _ATTRIBUTES:
            raise InputError(f"'{name}' is not an elastic attribute. {suggest(name, _ATTRIBUTES)}")
    return torch.stack([_ATTRIBUTES[name](elastic) for name in names], dim=-1)
