"""From a field and a configuration to a simulator."""

import logging
from dataclasses import dataclass, fields, replace

from rockcast.calibration.calibrate import CANDIDATES, calibrate
from rockcast.calibration.file import Calibration, Rival, read_calibration
from rockcast.calibration.residual import Residual
from rockcast.calibration.samples import gather
from rockcast.config import Config, RockConfig
from rockcast.errors import InputError
from rockcast.field.field import DEFAULT_INPUTS, Field
from rockcast.names import ELASTIC, TARGETS
from rockcast.physics.rock import Rock
from rockcast.simulate.noise import field_noise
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


def set_up(field: Field | None, config: Config) -> Setup:
    """Rock model, prior and noise: from the file `calibration`, the wells, or else as configured.

    `targets`, `inputs` and `noise` are read from `config` only if there is no field.
    """
    ranges = {entry.name: getattr(config.prior, entry.name) for entry in fields(UniformPrior)}
    prior: Prior = UniformPrior(**ranges)
    nuisance = Nuisance.parse(config.prior.nuisance)
    error = {name: float(config.rock.error.get(name, 0)) for name in ELASTIC}
    candidates = _candidates(config.rock, nuisance)

    calibration = None
    if config.calibration:
        calibration = read_calibration(config.calibration)
    elif field and field.wells and (config.rock.fit or config.prior.from_wells):
        if samples := gather(field.wells, field.upscale):
            calibration = calibrate(samples, candidates, error, config.rock.fit)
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
    if config.prior.from_wells:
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


def _candidates(settings: RockConfig, nuisance: Nuisance) -> list[Rock]:
    """The models that take the parameters given, with nuisances at a typical value."""
    given = settings.parameters or {}
    if both := set(given) & set(nuisance.names):
        raise InputError(f"{min(both)} is in both rock.parameters and prior.nuisance. Keep one.")
    rocks, errors = [], []
    for model in CANDIDATES if settings.model == "auto" else [settings.model]:
        try:
            nuisance.check(Rock(model, dict(given)))
            rocks.append(Rock(model, {**given, **nuisance.typical()}))
        except InputError as error:
            errors.append(error)
    if not rocks:
        raise errors[0]
    return rocks


def _problem(
    field: Field | None, config: Config
) -> tuple[tuple[str, ...], tuple[str, ...], dict[str, float]]:
    if field:
        return field.targets or TARGETS, field.inputs, field_noise(field)
    noise = {name: float(error) for name, error in (config.noise or {}).items()}
    return tuple(config.targets or TARGETS), tuple(config.inputs or DEFAULT_INPUTS), noise
