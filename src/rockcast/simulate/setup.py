"""From a field and a configuration to a simulator."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rockcast.field.calibration_residual import Residual
from rockcast.names import TARGETS
from rockcast.physics.rock import Rock
from rockcast.simulate.priors import Prior, UniformPrior
from rockcast.simulate.priors_nuisance import Nuisance
from rockcast.simulate.simulator import Simulator


@dataclass(frozen=True, eq=False)
class Setup:
    """The simulator, and the calibration behind it if there were wells."""

    simulator: Simulator
    calibration: Any = None

    @property
    def rock(self) -> Rock:
        return self.simulator.rock

    @property
    def prior(self) -> Prior:
        return self.simulator.prior

    @property
    def residual(self) -> Residual:
        return self.simulator.residual


def set_up(field: Any, config: Mapping[str, Any]) -> Setup:
    """Rock model, prior and noise."""
    settings = dict(config["prior"])
    settings.pop("from_wells")
    nuisance = Nuisance.parse(settings.pop("nuisance"))
    model = config["rock"]["model"]
    rock = Rock("soft_sand" if model == "auto" else model, dict(config["rock"]["parameters"]))
    targets = field.targets if field else config.get("targets") or TARGETS
    inputs = field.inputs if field else config.get("inputs") or ("p_impedance", "s_impedance")
    noise = field.spec.noise if field else config.get("noise") or {}
    residual = Residual.independent(config["rock"]["error"])
    prior = UniformPrior(**settings)
    return Setup(Simulator(tuple(targets), tuple(inputs), rock, prior, residual, noise, nuisance))
