"""Calibration: the rock models, their residuals and the priors that a field's wells support."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import torch

from rockcast.calibration.compaction import Compaction
from rockcast.calibration.file import VERSION, Calibration, FittedRock, Rival, Unit
from rockcast.calibration.lithology import CARBONATE, RESERVOIRS, SAND, SHALE
from rockcast.calibration.measured import measure_constant, measure_reservoir
from rockcast.calibration.prior import learn_prior
from rockcast.calibration.residual import Residual, Scatter
from rockcast.calibration.samples import Samples
from rockcast.calibration.scatter import USUAL_CORRELATION
from rockcast.calibration.selection import Trial, cross_validate
from rockcast.calibration.shares import rounded, zone_shares
from rockcast.field.zones import Zones
from rockcast.names import ELASTIC, LITHOLOGIES
from rockcast.numerics import one_thread
from rockcast.physics.models import CALCITE
from rockcast.physics.rock import Rock

log = logging.getLogger(__name__)

CANDIDATES = ("soft_sand", "stiff_sand", "nur", "laminated", "raymer", "carbonate")
"""Wyllie's time average is left out because it has no shear wave."""

FEWEST = 8
"""Samples with both rock properties and elastic logs, below which nothing is fitted."""

_FEWEST_CONSTANT = 3
_LEAST_SHARE = 0.05  # a rival with less would hardly change a quantile


@one_thread()
def calibrate(
    samples: Samples,
    candidates: Sequence[Rock],
    error: Mapping[str, float],
    fitted: bool = True,
    zones: Zones = Zones(),  # noqa: B008 (it is frozen)
) -> Calibration:
    """Fit each candidate to the host, the lithology that holds the pay, and keep the one that best
    predicts wells it was not fitted to. Other lithologies become units with models of their own.

    A candidate's own parameters are held. `error` is the relative error expected of a rock model
    in vp, vs and density. Unless `fitted`, only the prior is learnt.
    """
    first, known = candidates[0], samples[samples.quantified]
    mass = np.bincount(samples.zone + 1, samples.mass, samples.zones + 1) / samples.mass.sum()
    about: dict = {"wells": samples.names, "surfaces": zones.surfaces}
    about["zone_shares"] = rounded(mass[None])[0] if samples.zones else ()
    if not fitted or (known.rank > 0).sum() < FEWEST:
        if fitted:
            log.warning(
                "The wells have no elastic logs beside their rock properties, so the rock model "
                f"'{first.model}' is used uncalibrated. Add sonic and density logs."
            )
        parts = FittedRock(first.model, first.parameters), Residual.independent(error)
        return Calibration(VERSION, *parts, learn_prior(known), **about)
    vp, vs, density = (max(error[name], 1e-3) for name in ELASTIC)
    usual = Scatter((vp, vs, density), USUAL_CORRELATION).matrix
    groups = list(_groups(samples, zones))
    kind, _, host = groups[0]
    if compaction := Compaction.fit(samples[host]):
        trend = compaction.factors(*map(torch.from_numpy, (samples.depth, samples.rocks[:, 1])))
        trend = np.einsum("nij,jn->ni", samples.seen, trend.log().numpy())
        samples = replace(samples, elastic=samples.elastic - trend)

    own = samples[host]
    trials = [
        cross_validate(_start(rock, kind), rock.parameters, own, usual) for rock in candidates
    ]
    trials = [_with_prior(trial, kind) for trial in trials]
    best, *rivals = _ranked(trials, own)
    shares = rounded(zone_shares(np.column_stack([rows for *_, rows in groups]), samples).T)
    winner, host_prior = min(trials, key=lambda trial: trial.score), learn_prior(own)
    units = [
        Unit(
            LITHOLOGIES[kind],
            shares[0],
            *measure_reservoir(own, winner, host_prior.unseen_rock, usual),
        )
    ]
    for (kind, zone, rows), share in zip(groups[1:], shares[1:], strict=True):
        part, name = samples[rows], LITHOLOGIES[kind]
        if kind not in RESERVOIRS or not part.quantified[0]:
            rock, components = measure_constant(part, kind, usual)
            units.append(Unit(name, share, 1.0, components, rock, Residual.independent(error)))
            continue
        model = "carbonate" if kind == CARBONATE else "soft_sand"
        model = model if zone is None else str(zones.specs[zone].rock)
        held = first.fluid_parameters(model)
        trial = cross_validate(_start(Rock(model, held), kind), held, part, usual)
        prior = learn_prior(part)
        physics = trial.rock, trial.residual, trial.fit.correction, prior
        measured, components = measure_reservoir(part, trial, prior.unseen_rock, usual)
        units.append(Unit(name, share, measured, components, *physics, zone))
    return Calibration(
        *(VERSION, best.rock, best.residual, host_prior, best.correction),
        **about,
        scores={trial.rock.model: round(trial.score, 3) for trial in trials},
        rivals=tuple(rival for rival in rivals if rival.share >= _LEAST_SHARE),
        units=tuple(units),
        compaction=compaction,
    )


def _groups(samples: Samples, zones: Zones) -> Iterator[tuple[int, int | None, np.ndarray]]:
    """The lithology, the zone if it has its own rock model, and the rows of each unit; host first.

    Sand and shale are one unit. Groups too small to fit join the host.
    """
    kinds = np.where(samples.lithology == SHALE, SAND, samples.lithology)
    usable, left = samples.quantified & (samples.rank > 0), samples.quantified.copy()
    reservoir, others = np.isin(kinds, RESERVOIRS), []

    def take(kind: int, zone: int | None, rows: np.ndarray, fewest: int) -> None:
        if (rows & left & usable).sum() >= fewest and (~rows & left & usable).sum() >= FEWEST:
            others.append((kind, zone, rows & left))
            left[rows] = False

    def main(rows: np.ndarray) -> int:
        """Sand or carbonate, whichever holds more hydrocarbon or, failing that, pore volume."""
        volume = samples.mass * samples.rocks[:, 0] * (1.02 - samples.rocks[:, 2]) * rows * usable
        return max((SAND, CARBONATE), key=lambda kind: volume[kinds == kind].sum())

    for kind in np.unique(kinds[~reservoir]):
        take(int(kind), None, kinds == kind, _FEWEST_CONSTANT)
    for zone, spec in enumerate(zones.specs):
        if spec.rock and len(zones) > 1:
            take(main(rows := samples.zone == zone), zone, rows, FEWEST)
    host = main(left)
    other = SAND + CARBONATE - host
    take(other, None, kinds == other, 2 * FEWEST)
    yield host, None, left
    yield from others
    for kind in np.unique(kinds[~samples.quantified]):
        if (rows := ~samples.quantified & (kinds == kind)).sum() >= _FEWEST_CONSTANT:
            yield int(kind), None, rows


def _start(rock: Rock, kind: int) -> Rock:
    """In carbonate, any built-in model starts from calcite."""
    if kind != CARBONATE or ":" in rock.model or "k_quartz" not in rock.defaults:
        return rock
    return Rock(rock.model, CALCITE | rock.parameters)


def _with_prior(trial: Trial, kind: int) -> Trial:
    """Corrected models often tie. The carbonate model starts at odds of 3 to 1 in carbonate, and
    of 1 to 3 elsewhere: it is the models' own forms that carry on beyond the wells' rocks."""
    if trial.rock.model != "carbonate":
        return trial
    odds = np.log(3 if kind == CARBONATE else 1 / 3) / len(np.unique(trial.samples.well))
    return replace(trial, score=trial.score - float(odds))


def _ranked(trials: Sequence[Trial], samples: Samples) -> list[Rival]:
    """Best first. Samples of a well are far from independent, so each well is one piece of
    evidence, and a few wells seldom rule a model out."""
    scores = np.array([trial.score for trial in trials])
    odds = np.exp(len(np.unique(samples.well[samples.rank > 0])) * (scores.min() - scores))
    rivals = [
        Rival(round(float(share), 3), trial.rock, trial.residual, trial.fit.correction)
        for share, trial in zip(odds / odds.sum(), trials, strict=True)
    ]
    return [rivals[i] for i in scores.argsort(kind="stable")]
