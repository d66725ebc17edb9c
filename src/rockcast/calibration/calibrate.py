"""Calibration: the rock model, its residual and the prior that a field's wells support."""

import logging
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from rockcast.calibration.file import Calibration, FittedRock, Rival
from rockcast.calibration.fit import Fit, fit, log_elastic
from rockcast.calibration.prior import learn_prior
from rockcast.calibration.residual import Residual, Scatter
from rockcast.calibration.samples import Samples
from rockcast.calibration.scatter import USUAL_CORRELATION, fit_residual, negative_log_likelihood
from rockcast.names import ELASTIC
from rockcast.physics.rock import Rock

log = logging.getLogger(__name__)

CANDIDATES = ("soft_sand", "stiff_sand", "nur", "laminated", "raymer")
"""Wyllie's time average is left out because it has no shear wave."""

FEWEST = 8
"""Samples with both rock properties and elastic logs, below which nothing is fitted."""

_FOLDS = 4
_LEAST_SHARE = 0.05  # a rival with less would hardly change a quantile
_HYDROCARBON = ("k_hydrocarbon", "rho_hydrocarbon")
_INTERPRETATION = (0.01, 0.05)  # bias of one well's porosity and clay curves against another's


def calibrate(
    samples: Samples, candidates: Sequence[Rock], error: Mapping[str, float], fitted: bool = True
) -> Calibration:
    """Fit each candidate and keep the one that best predicts wells it was not fitted to.

    A few wells seldom rule the others out, so close rivals are kept beside it.

    A candidate's own parameters are held. `error` is the relative error expected of a rock model
    in vp, vs and density. Unless `fitted`, only the prior is learnt.
    """
    prior, elastic = learn_prior(samples), samples[samples.rank > 0]
    if not fitted or len(elastic.well) < FEWEST:
        if fitted:
            log.warning(
                "The wells have no elastic logs beside their rock properties, so the rock model "
                f"'{candidates[0].model}' is used uncalibrated. Add sonic and density logs."
            )
        rock = FittedRock(candidates[0].model, candidates[0].parameters)
        return Calibration(1, rock, Residual.independent(error), prior, wells=samples.names)
    vp, vs, density = (max(error[name], 1e-3) for name in ELASTIC)
    usual = Scatter((vp, vs, density), USUAL_CORRELATION).matrix
    trials = [_try(rock, rock.parameters, elastic, usual) for rock in candidates]
    # Samples of a well are far from independent, so each well counts as one piece of evidence.
    scores = np.array([score for score, _, _ in trials])
    odds = np.exp(len(np.unique(elastic.well)) * (scores.min() - scores))
    best, *rivals = (
        Rival(round(float(odds[i] / odds.sum()), 3), _fitted(fit), residual, fit.correction)
        for i, (_, fit, residual) in ((i, trials[i]) for i in scores.argsort(kind="stable"))
    )
    return Calibration(
        version=1,
        rock=best.rock,
        residual=best.residual,
        prior=prior,
        correction=best.correction,
        wells=samples.names,
        scores={trial.rock.model: round(score, 3) for score, trial, _ in trials},
        rivals=tuple(rival for rival in rivals if rival.share >= _LEAST_SHARE),
    )


def _try(
    start: Rock, held: Collection[str], samples: Samples, usual: np.ndarray
) -> tuple[float, Fit, Residual]:
    """The blind score of a model, its fit to all wells, and the residual to expect at the next."""
    shift = _usual_shift(start, samples, usual)
    whole = fit(start, held, samples, usual, shift)
    folds = _folds(samples)
    blind = np.zeros_like(samples.elastic)
    for fold in np.unique(folds):
        out = folds == fold
        blind[out] = fit(start, held, samples[~out], usual, shift).misfit(samples[out])
    # Fitting to n wells takes a variance of p/n from their misfit, and adds as much at a new well.
    # A blind fit adds p/(n - 1), so the new well lies 1/(2n - 1) of the way back from there.
    wells = len(np.unique(samples.well))
    expected = blind + (whole.misfit(samples) - blind) / (2 * max(wells, 2) - 1)
    residual = fit_residual(expected, samples, usual, shift * (1 + 1 / wells))
    return negative_log_likelihood(blind, samples, residual), whole, residual


def _folds(samples: Samples) -> np.ndarray:
    """Samples left out together: wells, groups of many wells, or parts of the only one."""
    wells, index = np.unique(samples.well, return_inverse=True)
    if len(wells) > 1:
        return index % (2 * _FOLDS if len(wells) <= 2 * _FOLDS else _FOLDS)
    return np.arange(len(index)) * 2 * _FOLDS // len(index) % _FOLDS


def _usual_shift(rock: Rock, samples: Samples, usual: np.ndarray) -> np.ndarray:
    """The covariance of well-to-well shifts before any is seen: half the model's usual error, for
    burial and cement, and what a bias in the interpreted curves would look like."""
    centre = np.median(samples.rocks, 0).clip(0.02, (0.3, 0.9, 1))
    moved = centre + np.vstack([np.zeros(3), np.diag([*_INTERPRETATION, 0])[:2]])
    logs = log_elastic(rock, moved)
    changes = np.nan_to_num(logs[1:] - logs[0])
    return usual / 4 + changes.T @ changes


def _fitted(best: Fit) -> FittedRock:
    """With ranges as wide as the uncertainty left in the hydrocarbon, which no residual covers."""
    ranges = {}
    for name in _HYDROCARBON:
        if name in best.std:
            ends = best.rock.parameters[name] + 3**0.5 * best.std[name] * np.array([-1, 1])
            low, high = ends.clip(*best.rock.bounds[name]).round(4).tolist()
            ranges[name] = (low, high)
    return FittedRock(best.rock.model, best.rock.parameters, ranges)
