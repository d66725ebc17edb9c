"""Cross-validation of one rock model between wells."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from rockcast.calibration.file import FittedRock
from rockcast.calibration.fit import Fit, fit, log_elastic
from rockcast.calibration.residual import Residual
from rockcast.calibration.samples import Samples
from rockcast.calibration.scatter import fit_residual, log_likelihood
from rockcast.physics.rock import Rock

_MOST = 400  # samples: upscaled logs seldom hold as many independent ones
_HYDROCARBON = ("k_hydrocarbon", "rho_hydrocarbon")
_INTERPRETATION = (0.01, 0.05)  # bias of one well's porosity and clay curves against another's


@dataclass(frozen=True, eq=False)
class Trial:
    """A model's `fit` to all wells, and the `residual` to expect at the next.

    `blind` is the log likelihood of each of `samples` under the fit without its
    well, and `score` the mean of its negative, every well counting alike.
    """

    fit: Fit
    residual: Residual
    samples: Samples
    blind: np.ndarray
    score: float

    @property
    def rock(self) -> FittedRock:
        """With ranges as wide as the uncertainty of the hydrocarbon, which no residual covers."""
        rock, ranges = self.fit.rock, {}
        for name in _HYDROCARBON:
            if name in self.fit.std:
                ends = rock.parameters[name] + 3**0.5 * self.fit.std[name] * np.array([-1, 1])
                low, high = ends.clip(*rock.bounds[name]).round(4).tolist()
                ranges[name] = (low, high)
        return FittedRock(rock.model, rock.parameters, ranges)


def cross_validate(
    start: Rock, held: Collection[str], samples: Samples, usual: np.ndarray
) -> Trial:
    """Fit all but the `held` parameters; `usual` is the covariance expected of the misfit."""
    samples = samples[samples.rank > 0].thinned(_MOST)
    shift = _usual_shift(start, samples, usual)
    whole = fit(start, held, samples, usual, shift)
    blind = np.zeros_like(samples.elastic)
    for out in (folds := samples.folds()):
        blind[out] = fit(start, held, samples[~out], usual, shift, whole.rock).misfit(samples[out])
    # Fitting to n wells takes a variance of p/n from their misfit, and adds as much at a new well.
    # Each of k folds adds k/(k - 1) times that, so the new well lies 1/(2k - 1) of the way back.
    wells = len(np.unique(samples.well))
    expected = blind + (whole.misfit(samples) - blind) / (2 * (len(folds) if wells > 1 else 2) - 1)
    residual = fit_residual(expected, samples, usual, shift * (1 + 1 / wells))
    each = log_likelihood(blind, samples, residual)
    return Trial(whole, residual, samples, each, -float(np.average(each, weights=samples.mass)))


def _usual_shift(rock: Rock, samples: Samples, usual: np.ndarray) -> np.ndarray:
    """The covariance of well-to-well shifts before any is seen: half the model's usual error, for
    burial and cement, and what a bias in the interpreted curves would look like."""
    centre = np.median(samples.rocks, 0).clip(0.02, (0.3, 0.9, 1))
    moved = centre + np.vstack([np.zeros(3), np.diag([*_INTERPRETATION, 0])[:2]])
    logs = log_elastic(rock, moved)
    changes = np.nan_to_num(logs[1:] - logs[0])
    return usual / 4 + changes.T @ changes
