"""From a field and a configuration to a simulator."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from rockcast.calibration.calibrate import CANDIDATES, calibrate
from rockcast.calibration.file import Calibration, Rival, read_calibration
from rockcast.calibration.residual import Residual
from rockcast.calibration.samples import gather
from rockcast.errors import InputError, suggest
from rockcast.field.field import DEFAULT_INPUTS, Field
from rockcast.names import ATTRIBUTES, ELASTIC, TARGETS
from rockcast.physics.rock import Rock
from rockcast.simulate.noise import field_noise, relative_errors
from rockcast.simulate.priors.nuisance import Nuisance
from rockcast.simulate.priors.ranges import Prior, UniformPrior
from rockcast.simulate.priors.wells import WellPrior
from rockcast.simulate.simulator import Simulator

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Setup:
    """The simulator, and the calibration behind it if there is one."""

    simulator: Simulator
    calibration: Calibration | None = None

    @property
    def rock(self) -> Rock:
        """The rock model without its correction, which `simulator.elastic` adds."""
        return self.simulator.rock

    @property
    def prior(self) -> Prior:
        return self.simulator.prior

    @property
    def residual(self) -> Residual:
        return self.simulator.residual


def set_up(field: Field | None, config: Mapping[str, Any]) -> Setup:
    """Rock model, prior and noise: from the file `calibration`, the wells, or else as configured.

    `targets`, `inputs` and `noise` are read from `config` only if there is no field.
    """
    ranges = [entry.name for entry in fields(UniformPrior)]
    rock_config = _closed(config, "rock", ("model", "parameters", "fit", "error"))
    prior_config = _closed(config, "prior", ("from_wells", "nuisance", *ranges))
    prior: Prior = UniformPrior(**{name: prior_config[name] for name in ranges})
    nuisance = Nuisance.parse(prior_config["nuisance"])
    error = relative_errors("rock.error", rock_config["error"], ELASTIC)
    error = dict.fromkeys(ELASTIC, 0.0) | error
    candidates = _candidates(rock_config, nuisance)

    calibration = None
    if config.get("calibration"):
        calibration = read_calibration(Path(config["calibration"]))
    elif field and field.wells and (rock_config["fit"] or prior_config["from_wells"]):
        if samples := gather(field.wells, field.upscale):
            calibration = calibrate(samples, candidates, error, rock_config["fit"])
        else:
            log.warning(
                "No well has porosity, clay or water saturation, so the rock model and the prior "
                "are uncalibrated defaults. Check them, or add petrophysical logs."
            )

    targets, inputs, noise = _problem(field, config)
    residual = Residual.independent(error)
    simulator = Simulator(targets, inputs, candidates[0], prior, residual, noise, nuisance)
    if calibration is None:
        return Setup(simulator)
    if prior_config["from_wells"]:
        simulator = replace(simulator, prior=WellPrior(calibration.prior))
    others = tuple((rival.share, _calibrated(simulator, rival)) for rival in calibration.rivals)
    return Setup(replace(_calibrated(simulator, calibration), others=others), calibration)


def _calibrated(simulator: Simulator, model: Calibration | Rival) -> Simulator:
    rock, nuisance = model.rock.build(), simulator.nuisance
    nuisance.check(rock)
    fluid = {k: v for k, v in model.rock.hydrocarbon.items() if k not in nuisance.names}
    nuisance = Nuisance(nuisance.groups + Nuisance.parse({"fluid": fluid or None}).groups)
    return replace(
        simulator,
        rock=rock,
        nuisance=nuisance,
        residual=model.residual,
        correction=model.correction,
    )


def _closed(config: Mapping[str, Any], group: str, keys: Sequence[str]) -> Mapping[str, Any]:
    settings = config[group]
    for key, value in settings.items():
        if key not in keys:
            raise InputError(f"{group}.{key} is not a setting. {suggest(str(key), keys)}")
        if key in ("fit", "from_wells") and not isinstance(value, bool):
            raise InputError(f"{group}.{key} is {value}. Give true or false.")
    if missing := [key for key in keys if key not in settings]:
        raise InputError(
            f"The {group} settings lack {', '.join(missing)}. "
            "Start their file with `defaults: [auto, _self_]`."
        )
    return settings


def _candidates(settings: Mapping[str, Any], nuisance: Nuisance) -> list[Rock]:
    """The models that take the parameters given, with nuisances at a typical value."""
    given = settings["parameters"] or {}
    if not isinstance(given, Mapping):
        raise InputError(f"rock.parameters is {given}. Write +rock.parameters.k_clay=25.")
    if both := set(given) & set(nuisance.names):
        raise InputError(f"{min(both)} is in both rock.parameters and prior.nuisance. Keep one.")
    rocks, errors = [], []
    for model in CANDIDATES if settings["model"] == "auto" else [settings["model"]]:
        try:
            nuisance.check(Rock(model, dict(given)))
            rocks.append(Rock(model, {**given, **nuisance.typical()}))
        except InputError as error:
            errors.append(error)
    if not rocks:
        raise errors[0]
    return rocks


def _problem(
    field: Field | None, config: Mapping[str, Any]
) -> tuple[tuple[str, ...], tuple[str, ...], dict[str, float]]:
    if field:
        return field.targets or TARGETS, field.inputs, field_noise(field)
    return (
        _names("targets", config.get("targets") or TARGETS, TARGETS),
        _names("inputs", config.get("inputs") or DEFAULT_INPUTS, ATTRIBUTES),
        relative_errors("noise", config.get("noise") or {}),
    )


def _names(key: str, given: Any, known: Sequence[str]) -> tuple[str, ...]:
    names = tuple(map(str, given if isinstance(given, list | tuple) else [given]))
    for name in names:
        if name not in known:
            raise InputError(f"{key}: '{name}' is not known. {suggest(name, known)}")
        if names.count(name) > 1:
            raise InputError(f"{key} has '{name}' twice. Remove one.")
    return names
