"""Pore fluids of Batzle and Wang 1992, Geophysics 57, 1396-1408.

Temperature is in °C and pore pressure in MPa. Each function gives (bulk modulus in GPa, density
in g/cm³).
"""

import torch
from torch import Tensor

# Velocity of pure water: row i, column j multiplies temperature**i * pressure**j (their table 1).
_WATER = (
    (1402.85, 1.524, 3.437e-3, -1.197e-5),
    (4.871, -0.0111, 1.739e-4, -1.628e-6),
    (-0.04783, 2.747e-4, -2.135e-6, 1.237e-8),
    (1.487e-4, -6.503e-7, -1.455e-8, 1.327e-10),
    (-2.197e-7, 7.987e-10, 5.230e-11, -4.614e-13),
)


def brine(temperature: Tensor, pressure: Tensor, salinity: Tensor) -> tuple[Tensor, Tensor]:
    """Equations 27 to 29. `salinity` is the weight fraction of NaCl: sea water is 0.035."""
    t, p, s = temperature, pressure, salinity
    thermal = -80 * t - 3.3 * t**2 + 0.00175 * t**3
    squeeze = p * (489 - 2 * t + 0.016 * t**2 - 1.3e-5 * t**3 - 0.333 * p - 0.002 * t * p)
    salt = 300 * p - 2400 * p * s + t * (80 + 3 * t - 3300 * s - 13 * p + 47 * p * s)
    density = 1 + 1e-6 * (thermal + squeeze) + s * (0.668 + 0.44 * s + 1e-6 * salt)
    velocity = (
        sum(w * t**i * p**j for i, row in enumerate(_WATER) for j, w in enumerate(row))
        + s * (1170 - 9.6 * t + 0.055 * t**2 - 8.5e-5 * t**3 + p * (2.6 - 0.0029 * t - 0.0476 * p))
        + s**1.5 * (780 - 10 * p + 0.16 * p**2)
        - 820 * s**2
    )
    return 1e-6 * density * velocity**2, density


def gas(temperature: Tensor, pressure: Tensor, gravity: Tensor) -> tuple[Tensor, Tensor]:
    """Equations 9 to 11. `gravity` is the density relative to air: methane is 0.56."""
    kelvin = temperature + 273.15
    p = pressure / (4.892 - 0.4048 * gravity)
    t = kelvin / (94.72 + 170.75 * gravity)
    decay = (0.45 + 8 * (0.56 - 1 / t) ** 2) / t
    excess = 0.109 * (3.85 - t) ** 2 * torch.exp(-decay * p**1.2)
    slope = 0.03 + 0.00527 * (3.5 - t) ** 3
    z = slope * p + 0.642 * t - 0.007 * t**4 - 0.52 + excess
    dz_dp = slope - 1.2 * decay * p**0.2 * excess
    heat_ratio = 0.85 + 5.6 / (p + 2) + 27.1 / (p + 3.5) ** 2 - 8.7 * torch.exp(-0.65 * (p + 1))
    bulk = 1e-3 * pressure * heat_ratio / (1 - p / z * dz_dp)
    return bulk, 28.8 * gravity * pressure / (z * 8.3145 * kelvin)


def oil(
    temperature: Tensor, pressure: Tensor, api: Tensor, gas_oil_ratio: Tensor, gravity: Tensor
) -> tuple[Tensor, Tensor]:
    """Equations 18 to 24. `gas_oil_ratio` is in litres a litre, and 0 is dead oil."""
    t, p = temperature, pressure
    surface = 141.5 / (api + 131.5)
    live = gas_oil_ratio > 0
    swell = 0.972 + 0.00038 * (2.4 * gas_oil_ratio * (gravity / surface).sqrt() + t + 17.8) ** 1.175
    rho = torch.where(live, (surface + 0.0012 * gravity * gas_oil_ratio) / swell, surface)
    density = rho + (0.00277 * p - 1.71e-7 * p**3) * (rho - 1.15) ** 2 + 3.49e-4 * p
    # The swelling of live oil already holds its thermal expansion.
    density = torch.where(live, density, density / (0.972 + 3.81e-4 * (t + 17.78) ** 1.175))
    pseudo = torch.where(live, surface / swell / (1 + 0.001 * gas_oil_ratio), surface)
    velocity = (
        2096 * (pseudo / (2.6 - pseudo)).sqrt()
        - 3.7 * t
        + 4.64 * p
        + 0.0115 * (4.12 * (1.08 / pseudo - 1).clamp(min=1e-9).sqrt() - 1) * t * p
    )
    return 1e-6 * density * velocity**2, density


def hydrocarbon(
    temperature: Tensor, pressure: Tensor, api: Tensor, gas_oil_ratio: Tensor, gravity: Tensor
) -> tuple[Tensor, Tensor]:
    """Oil, or gas where `api` is 0, so that one list of API gravities can hold both."""
    as_gas = gas(temperature, pressure, gravity)
    as_oil = oil(temperature, pressure, api, gas_oil_ratio, gravity)
    return torch.where(api > 0, as_oil[0], as_gas[0]), torch.where(api > 0, as_oil[1], as_gas[1])
