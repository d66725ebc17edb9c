"""How far physics gives way to what the wells measured."""

import numpy as np
from scipy.special import expit, logit

from rockcast.calibration.components import Component, fit_pool
from rockcast.calibration.file import FittedRock
from rockcast.calibration.lithology import COAL, ORGANIC_SHALE, UNQUANTIFIED
from rockcast.calibration.prior import densities
from rockcast.calibration.samples import Samples
from rockcast.calibration.selection import Trial
from rockcast.names import ELASTIC, QUANTITIES

_WIDENINGS = (
    0.0,
    0.05,
    0.2,
    0.6,
)  # times the variance from well to well, some of which a pool has seen
_TYPICAL = {COAL: (2400, 1100, 1.5), ORGANIC_SHALE: (2800, 1450, 2.25)}
_OTHER = (4000, 2150, 2.5)  # only for what no log measures
_GUESSED = {False: (0.03, 0.1), True: (0.05, 0.25)}  # porosity, clay; by whether unidentified


def measure_reservoir(
    samples: Samples, trial: Trial, unseen: float, usual: np.ndarray
) -> tuple[float, tuple[Component, ...]]:
    """The share of the wells' own mixtures against the model's residual, and their components.

    The share and the widening are those under which wells best predict each other's logs:
    stacking (Yao et al. 2018), with a Beta(½, ½) prior worth one well. `unseen` is the
    share of unseen rock in the prior that goes with the model.
    """
    some, shift = trial.samples, trial.residual.between.double().numpy()
    misfit, odds = trial.fit.misfit(some), np.tile(-trial.blind, (len(_WIDENINGS), 1))
    for out in some.folds():
        own, pool = some[out], fit_pool(some[~out], misfit[~out], usual)
        near, wide = densities(own.rocks[:, :2], some[~out])
        for logs, factor in zip(odds, _WIDENINGS, strict=True):
            logs[out] += pool.widened(own, shift, factor).log_density(own, misfit[out])
            logs[out] -= np.log(near + unseen * (wide - near))
    wells, weight = len(np.unique(some.well)), some.mass / some.mass.sum()
    shares = np.full((len(odds), 1), 0.5)
    for _ in range(50):
        shares = (wells * expit(odds + logit(shares)) @ weight + 0.5)[:, None] / (wells + 1)
    best = (np.logaddexp(odds + np.log(shares), np.log1p(-shares)) @ weight).argmax()
    pool = fit_pool(samples, trial.fit.misfit(samples), usual)
    pool = pool.widened(samples, shift, _WIDENINGS[best])
    return round(float(shares[best, 0]), 3), pool.components()


def measure_constant(
    samples: Samples, lithology: int, usual: np.ndarray
) -> tuple[FittedRock, tuple[Component, ...]]:
    """For rock that no model describes, or that has no petrophysics: its mean, and mixtures."""
    typical = np.log(_TYPICAL.get(lithology, _OTHER))
    offsets = samples.elastic - samples.seen @ typical
    shift = np.linalg.solve(
        samples.seen.sum(0) + 0.01 * usual[0, 0] * np.linalg.inv(usual), offsets.sum(0)
    )
    limits = np.array([QUANTITIES[name][2:] for name in ELASTIC]).T
    mean = np.exp(typical + shift).clip(*limits).round(3)
    pool = fit_pool(samples, samples.elastic - samples.seen @ np.log(mean), usual)
    pool = pool.widened(samples, usual / 4, 1.0)
    if not samples.quantified[0]:
        pool.covariances[:, [0, 1], [0, 1]] += np.square(_GUESSED[lithology == UNQUANTIFIED])
    return FittedRock("constant", dict(zip(ELASTIC, mean.tolist(), strict=True))), pool.components()
