"""A rock model with its parameters: what the generator, calibration and methods all call."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from numbers import Real
from typing import Any

import torch
from torch import Tensor

from rockcast.errors import InputError, suggest
from rockcast.names import ELASTIC, QUANTITIES
from rockcast.physics import fluids, models, plugins
from rockcast.physics.elastic import Elastic, Value

MODELS: dict[str, Callable[..., Elastic]] = {
    name: getattr(models, name)
    for name in ("nur", "soft_sand", "stiff_sand", "laminated", "wyllie_wood", "raymer")
} | {"carbonate": models.carbonate, "constant": models.constant}

# "Quartz" stands for all the grains that are not clay, so its range is that of sands and limes.
BOUNDS = {
    "k_quartz": (15.0, 80.0),
    "mu_quartz": (5.0, 48.0),
    "rho_quartz": (2.45, 2.9),
    "k_clay": (4.0, 60.0),
    "mu_clay": (0.5, 30.0),
    "rho_clay": (2.0, 2.95),
    "k_brine": (2.0, 3.8),
    "rho_brine": (0.95, 1.2),
    "k_hydrocarbon": (0.01, 2.0),
    "rho_hydrocarbon": (0.05, 0.95),
    "critical_porosity": (0.25, 0.65),
    "coordination": (4.0, 20.0),
    "friction": (0.0, 1.0),
    "pressure": (1.0, 80.0),
    "sand_pressure_exponent": (0.0, 0.2),
    "sand_porosity_trend": (0.0, 1.0),
    "clay_pressure_exponent": (0.0, 0.5),
    "clay_porosity_trend": (0.0, 10.0),
    "aspect_ratio": (0.02, 0.8),
}
_OWN_BOUNDS = {
    "carbonate": {"k_quartz": (30.0, 100.0)},  # up to dolomite
    "constant": {name: QUANTITIES[name][2:] for name in ELASTIC},
}

# Batzle-Wang conditions, which any model with the shared fluid parameters accepts: their limits.
CONDITIONS = {
    "api": (0.0, 100.0),
    "gas_gravity": (0.5, 1.8),
    "gas_oil_ratio": (0.0, 600.0),
    "salinity": (0.0, 0.35),
    "temperature": (0.0, 250.0),
    "pore_pressure": (0.1, 150.0),
    "pressure": (0.1, 200.0),
}
_HYDROCARBON = ("k_hydrocarbon", "rho_hydrocarbon")
_BRINE = ("k_brine", "rho_brine")
_HYDROSTATIC = 1.03 / (2.2 - 1.03)  # pore over effective pressure, under 2.2 g/cm³ of overburden


@dataclass(frozen=True)
class Rock:
    """`model` is one of `MODELS`, `package.module:function` or `file.py:function`.

    Giving `api` or `gas_gravity` takes the hydrocarbon from Batzle-Wang, and `salinity` the brine.
    """

    model: str = "nur"
    parameters: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.model not in MODELS and ":" not in str(self.model):
            raise InputError(
                f"There is no rock model '{self.model}'. {suggest(str(self.model), MODELS)} "
                "Name your own as file.py:function."
            )
        object.__setattr__(self, "model", plugins.absolute(self.model))
        self._check_names(self.parameters)
        checked = {name: self._checked(name, value) for name, value in self.parameters.items()}
        object.__setattr__(self, "parameters", checked)

    def __call__(
        self, porosity: Value, clay: Value, water_saturation: Value, **overrides: Value
    ) -> Elastic:
        self._check_names(overrides)
        inputs = _tensors(porosity, clay, water_saturation)
        if self.model not in MODELS:  # ours broadcast as they go, which spares work on constants
            inputs = torch.broadcast_tensors(*inputs)
        given: dict[str, Value] = {**self.parameters, **overrides}
        accepted = _keywords(self.function)
        values = {**given, **pore_fluids(given, accepted, inputs[0])}
        result = self.function(*inputs, **{k: v for k, v in values.items() if k in accepted})
        if not isinstance(result, tuple | list) or len(result) != 3:
            raise InputError(
                f"The rock model '{self.model}' returned {type(result).__name__}. "
                "Return (vp, vs, density) as torch tensors, in m/s and g/cm3."
            )
        return Elastic(*torch.broadcast_tensors(*_tensors(*result, inputs[0]))[:3])

    @property
    def function(self) -> Callable[..., Elastic]:
        return MODELS.get(self.model) or plugins.load(self.model)

    @property
    def defaults(self) -> dict[str, float]:
        """The value of each parameter in a call that does not override it."""
        numbers = {k: v for k, v in _keywords(self.function).items() if isinstance(v, int | float)}
        return {**{k: float(v) for k, v in numbers.items()}, **self.parameters}

    @property
    def bounds(self) -> dict[str, tuple[float, float]]:
        """What may be fitted, and between which limits; they always hold the present value.

        A user's function may list these in a `bounds` attribute. Otherwise shared names get the
        shared limits, and the others may halve or double.
        """
        listed = getattr(self.function, "bounds", None)
        accepted, derived = _keywords(self.function), _derived(self.parameters)
        usual, bounds = BOUNDS | _OWN_BOUNDS.get(self.model, {}), {}
        for name, value in self.defaults.items():
            if name in accepted and name not in derived and (listed is None or name in listed):
                low, high = (listed or usual).get(name) or sorted((value / 2, value * 2))
                if low < high:
                    bounds[name] = (float(min(low, value)), float(max(high, value)))
        return bounds

    @property
    def accepted(self) -> set[str]:
        """The names of its parameters, with the conditions from which its fluids may follow."""
        known = set(_keywords(self.function))
        return known | set(CONDITIONS) if known & {*_HYDROCARBON, *_BRINE} else known

    def fluid_parameters(self, model: str) -> dict[str, float]:
        """Those of the given parameters that describe fluids and pressure, and `model` shares."""
        shared = Rock(model).accepted & {*_HYDROCARBON, *_BRINE, *CONDITIONS}
        return {name: value for name, value in self.parameters.items() if name in shared}

    def state(self) -> dict[str, Any]:
        return {"model": self.model, "parameters": dict(self.parameters)}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Rock":
        """Rebuild from a checkpoint, which is never allowed to make us import code."""
        model = state["model"]
        return cls(model if model in MODELS else plugins.already_given(model), state["parameters"])

    def __reduce__(self) -> tuple[type, tuple]:
        # Worker processes must import a user's model too, which the constructor does.
        return type(self), (self.model, self.parameters)

    def _check_names(self, names: Iterable[str]) -> None:
        known = self.accepted
        for name in names:
            if name not in known:
                raise InputError(
                    f"The rock model '{self.model}' has no parameter '{name}'. "
                    + suggest(str(name), known)
                )

    def _checked(self, name: str, value: Any) -> float:
        if isinstance(value, Tensor) and value.numel() == 1:
            value = value.item()
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"The rock parameter {name} must be a number, not {value!r}.")
        if self.model in MODELS:
            low, high = CONDITIONS.get(name) or _possible(name)
            if not low <= float(value) <= high:
                raise InputError(
                    f"The rock parameter {name} is {value}, outside {low:g} to {high:g}. "
                    "Use GPa for moduli, g/cm3, MPa for pressure, degrees Celsius and fractions."
                )
        return float(value)


def _possible(name: str) -> tuple[float, float]:
    """Limits wide enough for any real material, which catch values in the wrong unit."""
    if name in ELASTIC:
        return QUANTITIES[name][2:]
    if name.startswith(("k_", "mu_")):
        return 1e-4, 300.0
    if name.startswith("rho_"):
        return 1e-4, 8.0
    return {"critical_porosity": (0.05, 0.95), "coordination": (1, 40)}.get(name) or BOUNDS[name]


@cache
def _keywords(function: Callable) -> dict[str, Any]:
    """Parameters after the three rock properties, with their defaults."""
    parameters = list(inspect.signature(function).parameters.values())
    if len(parameters) < 3:
        raise InputError(
            f"The rock model {getattr(function, '__name__', function)} must take porosity, clay "
            "and water_saturation as its first three arguments."
        )
    takes_materials = function in MODELS.values() and parameters[-1].name == "materials"
    shared = models.Materials._field_defaults if takes_materials else {}
    return shared | {p.name: p.default for p in parameters[3:] if p.kind != p.VAR_KEYWORD}


def _tensors(*values: Any) -> tuple[Tensor, ...]:
    """Values with the floating-point type and device of the first tensor."""
    arrays = [torch.as_tensor(value) for value in values if not isinstance(value, int | float)]
    like = next((array for array in arrays if array.is_floating_point()), torch.empty(0))
    return tuple(torch.as_tensor(value, dtype=like.dtype, device=like.device) for value in values)


def _derived(given: Mapping[str, Value]) -> tuple[str, ...]:
    hydrocarbon = _HYDROCARBON if "api" in given or "gas_gravity" in given else ()
    return hydrocarbon + (_BRINE if "salinity" in given else ())


def pore_fluids(
    given: Mapping[str, Value], accepted: Mapping[str, Any], like: Tensor
) -> dict[str, Tensor]:
    """The fluid moduli and densities that the Batzle-Wang conditions in `given` stand for."""
    derived = [name for name in _derived(given) if name in accepted]
    if not derived:
        return {}

    def get(name: str, default: Value) -> Tensor:
        return torch.as_tensor(given.get(name, default), dtype=like.dtype, device=like.device)

    effective = get("pressure", accepted.get("pressure", models.REFERENCE_PRESSURE))
    state = get("temperature", 80.0), get("pore_pressure", _HYDROSTATIC * effective)
    kind = get("api", 0.0), get("gas_oil_ratio", 0.0), get("gas_gravity", 0.65)
    values = (*fluids.hydrocarbon(*state, *kind), *fluids.brine(*state, get("salinity", 0.0)))
    return {k: v for k, v in zip(_HYDROCARBON + _BRINE, values, strict=True) if k in derived}
