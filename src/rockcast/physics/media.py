"""Effective media: mixing laws, dry frames and fluid substitution. Moduli in GPa."""

import math
from typing import Any, NamedTuple

import torch
from torch import Tensor

from rockcast.physics.elastic import Value

WEAKEST_FRAME = 0.005
"""The share of the mineral's stiffness that Nur's frame keeps past the critical porosity."""


def voigt(fraction: Any, first: Value, second: Value) -> Any:
    """Arithmetic mean of two phases; `fraction` is the volume fraction of the second."""
    return first + fraction * (second - first)


def reuss(fraction: Any, first: Value, second: Value) -> Any:
    """Harmonic mean of two phases, which for fluids is Wood's law."""
    return 1 / ((1 - fraction) / first + fraction / second)


def hill(fraction: Any, first: Value, second: Value) -> Any:
    """Mean of the Voigt and Reuss bounds."""
    return (voigt(fraction, first, second) + reuss(fraction, first, second)) / 2


class Frame(NamedTuple):
    """A dry rock.

    `softening` is Biot's coefficient over porosity, (1 - Kdry/Km)/φ. Frames give it in closed
    form, which removes the 0/0 that Gassmann's equation has at zero porosity.
    """

    bulk: Tensor
    shear: Tensor
    softening: Tensor


def saturate(frame: Frame, k_mineral: Value, k_fluid: Value, porosity: Tensor) -> Tensor:
    """Gassmann's saturated bulk modulus, Kdry + φ s² / (1/Kf + (s - 1)/Km), s the softening."""
    compliance = 1 / k_fluid + (frame.softening - 1) / k_mineral
    return frame.bulk + porosity * frame.softening**2 / compliance


def nur_frame(k_mineral: Value, mu_mineral: Value, porosity: Tensor, critical: Value) -> Frame:
    """Moduli that fall as 1 - φ/φc (Nur et al. 1995), down to `WEAKEST_FRAME`."""
    most = 1 - WEAKEST_FRAME
    softening = most / porosity.clamp(min=most * critical)
    remaining = 1 - porosity * softening
    return Frame(k_mineral * remaining, mu_mineral * remaining, softening)


def hertz_mindlin(
    k_mineral: Value,
    mu_mineral: Value,
    critical: Value,
    coordination: Value,
    pressure: Value,
    friction: Value = 1.0,
) -> tuple[Any, Any]:
    """Bulk and shear modulus of a dry pack of spheres at an effective `pressure` in MPa.

    `friction` is the share of grain contacts that do not slip.
    """
    poisson = (3 * k_mineral - 2 * mu_mineral) / (6 * k_mineral + 2 * mu_mineral)
    contact = (coordination * (1 - critical) * mu_mineral / (math.pi * (1 - poisson))) ** 2
    bulk = (contact * pressure / 18_000) ** (1 / 3)
    slip = (2 + 3 * friction - poisson * (1 + 3 * friction)) / (5 * (2 - poisson))
    return bulk, 3 * slip * bulk


def sand_frame(
    mineral: tuple[Value, Value],
    pack: tuple[Value, Value],
    porosity: Tensor,
    critical: Value,
    *,
    stiff: bool,
) -> Frame:
    """The Hashin-Shtrikman bound, upper if `stiff`, from a mineral to a pack of its grains.

    Both are (bulk, shear). Past the critical porosity the pack fades linearly to nothing at φ = 1.
    """
    k, mu = mineral if stiff else pack
    inside, beyond = porosity.clamp(max=critical), porosity.clamp(min=critical)

    def loss(solid: Value, loose: Value, reference: Value) -> Tensor:
        """(Mineral modulus - dry modulus)/φ."""
        contrast = (solid - loose) / (loose + reference)
        return (solid + reference) * contrast / (critical + inside * contrast)

    k_loss = loss(mineral[0], pack[0], 4 / 3 * mu)
    mu_loss = loss(mineral[1], pack[1], mu / 6 * (9 * k + 8 * mu) / (k + 2 * mu))
    fade = (1 - beyond) / (1 - critical)
    bulk = (mineral[0] - inside * k_loss) * fade
    softening = torch.where(porosity < critical, k_loss, (mineral[0] - bulk) / beyond) / mineral[0]
    return Frame(bulk, (mineral[1] - inside * mu_loss) * fade, softening)
