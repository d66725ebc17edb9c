"""A simulator from a calibration and the user's word on the zones."""

import logging
from dataclasses import replace

import numpy as np
import torch

from rockcast.calibration import file
from rockcast.calibration.file import Calibration, FittedRock, Rival
from rockcast.calibration.lithology import CARBONATE, SAND
from rockcast.field.zones import Zones
from rockcast.names import LITHOLOGIES, QUANTITIES
from rockcast.simulate.geology import Geology, Unit
from rockcast.simulate.places import Places
from rockcast.simulate.priors.measured import MeasuredRocks
from rockcast.simulate.priors.nuisance import Nuisance
from rockcast.simulate.priors.wells import WellPrior
from rockcast.simulate.simulator import Simulator

log = logging.getLogger(__name__)

_BANDS = 6  # of depth: over 1 km, velocity changes by about its usual misfit within one


def assemble(
    plain: Simulator, calibration: Calibration | None, zones: Zones, from_wells: bool
) -> Simulator:
    """`plain` is as configured. Unless `from_wells` it keeps its prior, and only the host's model
    and those of zones are taken from the calibration."""
    host, units, shares = plain, [Unit()], np.ones((1, 1))
    if calibration:
        calibration = _for_zones(calibration, zones)
        start = replace(plain, prior=WellPrior(calibration.prior)) if from_wells else plain
        plain.nuisance.check(calibration.rock.build())
        others = tuple((rival.share, _modelled(start, rival)) for rival in calibration.rivals)
        host = replace(_modelled(start, calibration), others=others)
        kept = [u for u in calibration.units if from_wells or not u.rock or u.zone is not None]
        if kept:
            units = [_unit(start, calibration, unit, from_wells) for unit in kept]
            shares = np.array([unit.shares for unit in kept]).T + 1e-9
    shares = np.broadcast_to(shares, (1 + len(zones), len(units))).copy()
    for zone, spec in enumerate(zones.specs):
        if spec.rock and len(zones) > 1:
            if zone not in [unit.zone for unit in units]:
                units.append(_uncalibrated(replace(plain, prior=host.prior), spec.rock, zone))
                shares = np.c_[shares, np.zeros(len(shares))]
            own = [unit.zone for unit in units].index(zone)
            reservoirs = np.array([unit.reservoir for unit in units])
            total = shares[1 + zone, reservoirs].sum()
            shares[1:, own], shares[1 + zone, reservoirs] = 0, 0
            shares[1 + zone, own] = total
    compaction = calibration.compaction if calibration else None
    geology = Geology(
        tuple(units), torch.tensor(shares).float(), _places(calibration, zones), compaction
    )
    return replace(host, geology=geology)


def _modelled(simulator: Simulator, model: Calibration | Rival | file.Unit) -> Simulator:
    """With that model, those of the nuisances that it has, and its range of hydrocarbons."""
    assert model.rock and model.residual
    rock = model.rock.build()
    given = Nuisance(tuple(g for g in simulator.nuisance.groups if set(g.names) <= rock.accepted))
    fluid = {k: v for k, v in model.rock.hydrocarbon.items() if k not in given.names}
    nuisance = Nuisance(given.groups + Nuisance.parse({"fluid": fluid or None}).groups)
    return replace(
        simulator,
        rock=rock,
        nuisance=nuisance,
        residual=model.residual,
        correction=model.correction,
    )


def _unit(start: Simulator, calibration: Calibration, unit: file.Unit, from_wells: bool) -> Unit:
    seen = unit.prior if unit.rock else calibration.prior
    model = None
    if unit.rock:
        model = _modelled(
            replace(start, prior=WellPrior(seen)) if seen and from_wells else start, unit
        )
    most = seen.max_porosity if seen else max(c.mean[0] + 3 * c.std[0] for c in unit.components)
    mixtures = MeasuredRocks(unit.components, min(most, QUANTITIES["porosity"].high))
    measured = unit.measured if from_wells and unit.components else 0.0
    lithology = LITHOLOGIES.index(unit.lithology)
    return Unit(lithology, model, measured, mixtures, unit.zone, reservoir=seen is not None)


def _uncalibrated(plain: Simulator, model: str, zone: int) -> Unit:
    rock = FittedRock(model, plain.rock.fluid_parameters(model))
    lithology = CARBONATE if model == "carbonate" else SAND
    return Unit(lithology, _modelled(plain, Rival(0, rock, plain.residual)), zone=zone)


def _for_zones(calibration: Calibration, zones: Zones) -> Calibration:
    """Without its zones, if it was made for others."""
    theirs, ours = ([name.casefold() for name in z.surfaces] for z in (calibration, zones))
    if theirs == ours or not theirs:
        return calibration
    if ours:
        log.warning(
            f"The calibration was made for the surfaces {', '.join(calibration.surfaces)}, and the "
            f"field has {', '.join(zones.surfaces)}, so every zone gets the whole field's rocks. "
            "Calibrate again."
        )
    return calibration.without_zones()


def _places(calibration: Calibration | None, zones: Zones) -> Places:
    shares, bands = np.r_[0, np.ones(len(zones))], np.ones((1 + len(zones), 1))
    if calibration and calibration.zone_shares:
        shares = np.array(calibration.zone_shares) + 1e-12 * shares
    if calibration and calibration.compaction:
        spans = np.broadcast_to(calibration.compaction.spans, (1 + len(zones), 2))
        bands = (
            np.diff(
                np.linspace(spans[0, 0], spans[0, 1], _BANDS + 1).clip(spans[:, :1], spans[:, 1:])
            )
            + 1e-9
        )
    dry = np.array([not spec.hydrocarbon for spec in zones.specs])
    contact = np.array([spec.contact is not None for spec in zones.specs])
    return Places(shares / shares.sum(), bands / bands.sum(1, keepdims=True), dry, contact)
