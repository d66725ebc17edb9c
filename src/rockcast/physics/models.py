"""The built-in rock models: porosity, clay volume and water saturation in, `Elastic` out.

Moduli are in GPa, densities in g/cm³ and effective pressure in MPa. Any parameter may be a tensor.
`materials` are the fields of `Materials`.
"""

from functools import partial
from typing import Any, NamedTuple

from torch import Tensor

from rockcast.numerics import null_where
from rockcast.physics.elastic import Elastic, Value, from_moduli
from rockcast.physics.inclusions import dem_frame
from rockcast.physics.media import (
    Frame,
    hertz_mindlin,
    hill,
    nur_frame,
    reuss,
    sand_frame,
    saturate,
    voigt,
)

REFERENCE_PRESSURE = 20.0
CRITICAL_POROSITY = 0.4  # of sandstone (Nur et al. 1995)
CALCITE = {"k_quartz": 76.8, "mu_quartz": 32.0, "rho_quartz": 2.71}
"""As the parameters of the grains, which are called quartz in every model."""


class Materials(NamedTuple):
    """Minerals and fluids; by default the usual quartz, clay, brine and a light live oil."""

    k_quartz: Value = 36.6
    mu_quartz: Value = 44.0
    rho_quartz: Value = 2.65
    k_clay: Value = 21.0
    mu_clay: Value = 7.0
    rho_clay: Value = 2.58
    k_brine: Value = 2.625
    rho_brine: Value = 1.008
    k_hydrocarbon: Value = 0.6
    rho_hydrocarbon: Value = 0.6

    def solid(self, clay: Tensor) -> tuple[Any, Any, Any]:
        """Hill's bulk and shear modulus, and the density."""
        moduli = hill(clay, self.k_quartz, self.k_clay), hill(clay, self.mu_quartz, self.mu_clay)
        return *moduli, voigt(clay, self.rho_quartz, self.rho_clay)

    def fluid(self, water_saturation: Tensor) -> tuple[Any, Any]:
        """Wood's bulk modulus, and the density."""
        bulk = reuss(water_saturation, self.k_hydrocarbon, self.k_brine)
        return bulk, voigt(water_saturation, self.rho_hydrocarbon, self.rho_brine)


def _saturated(frame: Frame, solid: tuple, fluid: tuple, porosity: Tensor) -> Elastic:
    bulk = saturate(frame, solid[0], fluid[0], porosity)
    return from_moduli(bulk, frame.shear, voigt(porosity, solid[2], fluid[1]))


def nur(
    porosity: Tensor,
    clay: Tensor,
    water_saturation: Tensor,
    *,
    critical_porosity: Value = CRITICAL_POROSITY,
    **materials: Value,
) -> Elastic:
    """Hill's solid, Nur's critical-porosity frame, and Gassmann with a uniform fluid mix."""
    parts = Materials(**materials)
    solid = parts.solid(clay)
    frame = nur_frame(*solid[:2], porosity, critical_porosity)
    return _saturated(frame, solid, parts.fluid(water_saturation), porosity)


def _granular(
    stiff: bool,
    porosity: Tensor,
    clay: Tensor,
    water_saturation: Tensor,
    *,
    critical_porosity: Value = CRITICAL_POROSITY,
    coordination: Value = 9.0,
    friction: Value = 1.0,
    pressure: Value = REFERENCE_PRESSURE,
    **materials: Value,
) -> Elastic:
    """Hill's solid, a Hashin-Shtrikman bound to a Hertz-Mindlin pack of it, and Gassmann."""
    parts = Materials(**materials)
    solid = parts.solid(clay)
    pack = hertz_mindlin(*solid[:2], critical_porosity, coordination, pressure, friction)
    frame = sand_frame(solid[:2], pack, porosity, critical_porosity, stiff=stiff)
    return _saturated(frame, solid, parts.fluid(water_saturation), porosity)


soft_sand = partial(_granular, False)
stiff_sand = partial(_granular, True)


def carbonate(
    porosity: Tensor,
    clay: Tensor,
    water_saturation: Tensor,
    *,
    k_quartz: Value = CALCITE["k_quartz"],
    mu_quartz: Value = CALCITE["mu_quartz"],
    rho_quartz: Value = CALCITE["rho_quartz"],
    aspect_ratio: Value = 0.15,
    **materials: Value,
) -> Elastic:
    """Hill's solid of calcite and clay, a DEM frame with pores of one shape, and Gassmann.

    Interparticle pores have an `aspect_ratio` near 0.15, cracks 0.02 and moulds 0.8.
    """
    parts = Materials(k_quartz, mu_quartz, rho_quartz, **materials)
    solid = parts.solid(clay)
    frame = dem_frame(*solid[:2], porosity, aspect_ratio)
    return _saturated(frame, solid, parts.fluid(water_saturation), porosity)


def constant(
    porosity: Tensor,
    clay: Tensor,
    water_saturation: Tensor,
    *,
    vp: Value = 3000.0,
    vs: Value = 1600.0,
    density: Value = 2.3,
) -> Elastic:
    """Rock that porosity, clay and fluid do not explain, such as coal, salt or basement."""
    ones = null_where(1, porosity + clay + water_saturation)
    return Elastic(vp * ones, vs * ones, density * ones)


def laminated(
    porosity: Tensor,
    clay: Tensor,
    water_saturation: Tensor,
    *,
    critical_porosity: Value = CRITICAL_POROSITY,
    pressure: Value = REFERENCE_PRESSURE,
    sand_pressure_exponent: Value = 0.05,
    sand_porosity_trend: Value = 0.0,
    clay_pressure_exponent: Value = 0.2,
    clay_porosity_trend: Value = 2.0,
    **materials: Value,
) -> Elastic:
    """Laminae of Nur-Gassmann sand and Reuss shale (Shahraeeni et al. 2012, appendix B).

    `porosity` is effective porosity φe, and the sand holds all of it: φ = φe/(1 - clay). With p the
    pressure over 20 MPa, the critical porosity is φc p^a + b φ (`sand_pressure_exponent`,
    `sand_porosity_trend`) and the moduli of wet clay scale by p^c exp(-d φe) (the `clay_` pair).
    """
    parts, load = Materials(**materials), pressure / REFERENCE_PRESSURE
    k_quartz, mu_quartz, rho_quartz, k_clay, mu_clay, rho_clay = parts[:6]
    k_fluid, rho_fluid = parts.fluid(water_saturation)
    critical = critical_porosity * load**sand_pressure_exponent
    # Logs of shale often hold more porosity than its few sand laminae could.
    phi = (porosity / (1 - clay).clamp(min=1e-3)).clamp(max=0.95 * critical)
    frame = nur_frame(k_quartz, mu_quartz, phi, critical + sand_porosity_trend * phi)
    k_sand = saturate(frame, k_quartz, k_fluid, phi)
    stiffness = load**clay_pressure_exponent * (-clay_porosity_trend * porosity).exp()
    bulk = reuss(clay, k_sand, reuss(clay, k_quartz, k_clay * stiffness))
    shear = reuss(clay, frame.shear, reuss(clay, mu_quartz, mu_clay * stiffness))
    density = voigt(clay, rho_quartz, rho_clay) + porosity * (rho_fluid - rho_quartz)
    return from_moduli(bulk, shear, density)


def _velocity_mix(
    time_average: bool, porosity: Tensor, clay: Tensor, water_saturation: Tensor, **materials: Value
) -> Elastic:
    """Wyllie's time average, or Raymer's law, between Hill's solid and Wood's fluid.

    Wyllie's has no shear wave, so it keeps the Vp/Vs of the solid. Raymer's takes Dvorkin's:
    Vs = (1 - φ)² Vs_solid sqrt((1 - φ) ρ_solid/ρ).
    """
    parts = Materials(**materials)
    solid = from_moduli(*parts.solid(clay))
    k_fluid, rho_fluid = parts.fluid(water_saturation)
    v_fluid = 1000 * (k_fluid / rho_fluid).sqrt()
    density = voigt(porosity, solid.density, rho_fluid)
    if time_average:
        vp = reuss(porosity, solid.vp, v_fluid)
        return Elastic(vp, vp * solid.vs / solid.vp, density.expand_as(vp))
    vp = (1 - porosity) ** 2 * solid.vp + porosity * v_fluid
    vs = (1 - porosity) ** 2 * solid.vs * ((1 - porosity) * solid.density / density).sqrt()
    return Elastic(vp, vs.expand_as(vp), density.expand_as(vp))


wyllie_wood = partial(_velocity_mix, True)
raymer = partial(_velocity_mix, False)
