"""The built-in rock models: porosity, clay volume and water saturation in, `Elastic` out.

Moduli are in GPa, densities in g/cm³ and effective pressure in MPa. Any parameter may be a tensor.
"""

from functools import partial

from torch import Tensor

from rockcast.physics.elastic import Elastic, Value, from_moduli
from rockcast.physics.media import (
    hertz_mindlin,
    hill,
    nur_frame,
    reuss,
    sand_frame,
    saturate,
    voigt,
)

REFERENCE_PRESSURE = 20.0


def nur(
    porosity: Tensor,
    clay: Tensor,
    water_saturation: Tensor,
    *,
    k_quartz: Value = 36.6,
    mu_quartz: Value = 44.0,
    rho_quartz: Value = 2.65,
    k_clay: Value = 21.0,
    mu_clay: Value = 7.0,
    rho_clay: Value = 2.58,
    k_brine: Value = 2.625,
    rho_brine: Value = 1.008,
    k_hydrocarbon: Value = 0.6,
    rho_hydrocarbon: Value = 0.6,
    critical_porosity: Value = 0.4,
) -> Elastic:
    """Hill's solid, Nur's critical-porosity frame, and Gassmann with a uniform fluid mix."""
    k_solid = hill(clay, k_quartz, k_clay)
    frame = nur_frame(k_solid, hill(clay, mu_quartz, mu_clay), porosity, critical_porosity)
    bulk = saturate(frame, k_solid, reuss(water_saturation, k_hydrocarbon, k_brine), porosity)
    rho_fluid = voigt(water_saturation, rho_hydrocarbon, rho_brine)
    density = voigt(porosity, voigt(clay, rho_quartz, rho_clay), rho_fluid)
    return from_moduli(bulk, frame.shear, density)


def _granular(
    stiff: bool,
    porosity: Tensor,
    clay: Tensor,
    water_saturation: Tensor,
    *,
    k_quartz: Value = 36.6,
    mu_quartz: Value = 44.0,
    rho_quartz: Value = 2.65,
    k_clay: Value = 21.0,
    mu_clay: Value = 7.0,
    rho_clay: Value = 2.58,
    k_brine: Value = 2.625,
    rho_brine: Value = 1.008,
    k_hydrocarbon: Value = 0.6,
    rho_hydrocarbon: Value = 0.6,
    critical_porosity: Value = 0.4,
    coordination: Value = 9.0,
    friction: Value = 1.0,
    pressure: Value = REFERENCE_PRESSURE,
) -> Elastic:
    """Hill's solid, a Hashin-Shtrikman bound to a Hertz-Mindlin pack of it, and Gassmann."""
    solid = hill(clay, k_quartz, k_clay), hill(clay, mu_quartz, mu_clay)
    pack = hertz_mindlin(*solid, critical_porosity, coordination, pressure, friction)
    frame = sand_frame(solid, pack, porosity, critical_porosity, stiff=stiff)
    bulk = saturate(frame, solid[0], reuss(water_saturation, k_hydrocarbon, k_brine), porosity)
    rho_fluid = voigt(water_saturation, rho_hydrocarbon, rho_brine)
    density = voigt(porosity, voigt(clay, rho_quartz, rho_clay), rho_fluid)
    return from_moduli(bulk, frame.shear, density)


soft_sand = partial(_granular, False)
stiff_sand = partial(_granular, True)


def laminated(
    porosity: Tensor,
    clay: Tensor,
    water_saturation: Tensor,
    *,
    k_quartz: Value = 36.6,
    mu_quartz: Value = 44.0,
    rho_quartz: Value = 2.65,
    k_clay: Value = 21.0,
    mu_clay: Value = 7.0,
    rho_clay: Value = 2.58,
    k_brine: Value = 2.625,
    rho_brine: Value = 1.008,
    k_hydrocarbon: Value = 0.6,
    rho_hydrocarbon: Value = 0.6,
    critical_porosity: Value = 0.4,
    pressure: Value = REFERENCE_PRESSURE,
    sand_pressure_exponent: Value = 0.05,
    sand_porosity_trend: Value = 0.0,
    clay_pressure_exponent: Value = 0.2,
    clay_porosity_trend: Value = 2.0,
) -> Elastic:
    """Laminae of Nur-Gassmann sand and Reuss shale (Shahraeeni et al. 2012, appendix B).

    `porosity` is effective porosity φe, and the sand holds all of it: φ = φe/(1 - clay). With p the
    pressure over 20 MPa, the critical porosity is φc p^a + b φ (`sand_pressure_exponent`,
    `sand_porosity_trend`) and the moduli of wet clay scale by p^c exp(-d φe) (the `clay_` pair).
    """
    load = pressure / REFERENCE_PRESSURE
    critical = critical_porosity * load**sand_pressure_exponent
    # Logs of shale often hold more porosity than its few sand laminae could.
    phi = (porosity / (1 - clay).clamp(min=1e-3)).clamp(max=0.95 * critical)
    frame = nur_frame(k_quartz, mu_quartz, phi, critical + sand_porosity_trend * phi)
    k_sand = saturate(frame, k_quartz, reuss(water_saturation, k_hydrocarbon, k_brine), phi)
    stiffness = load**clay_pressure_exponent * (-clay_porosity_trend * porosity).exp()
    bulk = reuss(clay, k_sand, reuss(clay, k_quartz, k_clay * stiffness))
    shear = reuss(clay, frame.shear, reuss(clay, mu_quartz, mu_clay * stiffness))
    rho_fluid = voigt(water_saturation, rho_hydrocarbon, rho_brine)
    density = voigt(clay, rho_quartz, rho_clay) + porosity * (rho_fluid - rho_quartz)
    return from_moduli(bulk, shear, density)


def _velocity_mix(
    time_average: bool,
    porosity: Tensor,
    clay: Tensor,
    water_saturation: Tensor,
    *,
    k_quartz: Value = 36.6,
    mu_quartz: Value = 44.0,
    rho_quartz: Value = 2.65,
    k_clay: Value = 21.0,
    mu_clay: Value = 7.0,
    rho_clay: Value = 2.58,
    k_brine: Value = 2.625,
    rho_brine: Value = 1.008,
    k_hydrocarbon: Value = 0.6,
    rho_hydrocarbon: Value = 0.6,
) -> Elastic:
    """Wyllie's time average, or Raymer's law, between Hill's solid and Wood's fluid.

    Wyllie's has no shear wave, so it keeps the Vp/Vs of the solid. Raymer's takes Dvorkin's:
    Vs = (1 - φ)² Vs_solid sqrt((1 - φ) ρ_solid/ρ).
    """
    rho_solid = voigt(clay, rho_quartz, rho_clay)
    solid = from_moduli(hill(clay, k_quartz, k_clay), hill(clay, mu_quartz, mu_clay), rho_solid)
    rho_fluid = voigt(water_saturation, rho_hydrocarbon, rho_brine)
    v_fluid = 1000 * (reuss(water_saturation, k_hydrocarbon, k_brine) / rho_fluid).sqrt()
    density = voigt(porosity, rho_solid, rho_fluid)
    if time_average:
        vp = reuss(porosity, solid.vp, v_fluid)
        return Elastic(vp, vp * solid.vs / solid.vp, density.expand_as(vp))
    vp = (1 - porosity) ** 2 * solid.vp + porosity * v_fluid
    vs = (1 - porosity) ** 2 * solid.vs * ((1 - porosity) * rho_solid / density).sqrt()
    return Elastic(vp, vs.expand_as(vp), density.expand_as(vp))


wyllie_wood = partial(_velocity_mix, True)
raymer = partial(_velocity_mix, False)
