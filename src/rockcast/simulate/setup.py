"""From a field and a configuration to a simulator."""

import logging
from dataclasses import dataclass, fields, replace

from rockcast.calibration.calibrate import CANDIDATES, calibrate
from rockcast.calibration.file import Calibration, read_calibration
from rockcast.calibration.residual import Residual
from rockcast.calibration.samples import Samples, gather
from rockcast.config import Config, RockConfig
from rockcast.errors import InputError
from rockcast.field.field import DEFAULT_INPUTS, Field
from rockcast.field.zones import Zones
from rockcast.names import ELASTIC, TARGETS
from rockcast.physics.rock import Rock
from rockcast.seismic.zoning import with_horizons
from rockcast.simulate.assembly import assemble
from rockcast.simulate.noise import field_noise
from rockcast.simulate.priors.nuisance import Nuisance
from rockcast.simulate.priors.ranges import Prior, UniformPrior
from rockcast.simulate.simulator import Simulator

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Setup:
    """The simulator, and the calibration behind it if there is one."""

    simulator: Simulator
    calibration: Calibration | None = None
    zones: Zones = Zones()  # noqa: RUF009 (it is frozen)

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
    zones, settings = Zones.of(field) if field else Zones(), config.rock
    if len(zones) == 1 and zones.specs[0].rock and settings.model == "auto":
        settings = replace(settings, model=zones.specs[0].rock)
    candidates = _candidates(settings, nuisance)

    calibration = None
    if config.calibration:
        calibration = read_calibration(config.calibration)
    elif field and field.wells and (config.rock.fit or config.prior.from_wells):
        if samples := gather(
            [with_horizons(well, field) for well in field.wells], field.upscale, zones.surfaces
        ):
            _check_dry(samples, zones)
            calibration = calibrate(samples, candidates, error, config.rock.fit, zones)
        else:
            log.warning(
                "No well has porosity, clay or water saturation, so the rock model and the prior "
                "are uncalibrated defaults. Check them, or add petrophysical logs."
            )

    targets, inputs, noise = _problem(field, config)
    residual = Residual.independent(error)
    simulator = Simulator(targets, inputs, candidates[0], prior, residual, noise, nuisance)
    return Setup(
        assemble(simulator, calibration, zones, config.prior.from_wells), calibration, zones
    )


def _check_dry(samples: Samples, zones: Zones) -> None:
    porosity, clay, saturation = samples.rocks.T
    pay = (saturation < 0.5) & (porosity > 0.1) & (clay < 0.4) & (samples.trust == 1)
    for zone, (name, spec) in enumerate(zip(zones.names, zones.specs, strict=True)):
        inside = (samples.zone == zone) | (len(zones) == 1)
        if not spec.hydrocarbon and (pay & inside).sum() > 0.05 * inside.sum():
            log.warning(
                f"zones.{name} is said to hold no hydrocarbon, but the wells show some there. "
                "Check its top:, which is the surface above it."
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
