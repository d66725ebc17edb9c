"""What the wells say of a fluid contact. None is assumed: a flat one is a hypothesis to weigh."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.special import logsumexp, softmax

_SPREADS = np.array([4.0, 10.0, 30.0])
"""Ms by which a contact may differ from place to place: through velocities alone (0.2 % of 2 s),
through a tilt, or between compartments."""
_PRIOR = np.array([0.2, 0.15, 0.15, 0.5])  # of those, and of hydrocarbon that depth says nothing of
_DOUBT = 0.02  # the least probability of the last
_MISFIT = 1.5  # the log odds against a contact for each sample on its wrong side


class Contact(NamedTuple):
    """With probability `odds[k]` the contact lies within `spreads[k]` of a level that has the
    probabilities `levels[k]` at the even `times`. What the odds leave of 1 is for no contact."""

    times: np.ndarray
    odds: np.ndarray
    spreads: np.ndarray
    levels: np.ndarray

    @classmethod
    def given(cls, times: np.ndarray, level: float, std: float) -> Self:
        width = max(std, (times[1] - times[0]) / 4)
        levels = softmax(-0.5 * ((times - level) / width) ** 2)
        return cls(times, np.ones(1), np.zeros(1), levels[None])

    @classmethod
    def weigh(
        cls,
        times: np.ndarray,
        span: tuple[float, float],
        wells: Sequence[tuple[np.ndarray, np.ndarray]],
    ) -> Self:
        """From the times of each well's hydrocarbon and wet reservoir; `times` are 1 ms apart.

        The level is uniform over `span` beforehand. Without a contact, each well has its own
        anywhere about its reservoir. Wells are drilled to find hydrocarbon, so the evidence of one
        is set aside: a lone well leaves the odds as they were.
        """
        prior = np.where((times >= span[0]) & (times <= span[1]), 0.0, -50.0)
        prior -= logsumexp(prior)
        joint, apart, alone = np.tile(prior, (len(_SPREADS), 1)), 0.0, np.zeros(len(_SPREADS))
        for hydrocarbon, water in wells:
            wrong = len(hydrocarbon) - hydrocarbon.searchsorted(times) + water.searchsorted(times)
            own, both = np.exp(_MISFIT * (wrong.min() - wrong)) + 1e-3, np.r_[hydrocarbon, water]
            flat = np.log([gaussian_filter1d(own, spread, mode="nearest") for spread in _SPREADS])
            reach = np.ptp(both) / 3 + 4 * (times[1] - times[0])
            local = np.log(
                np.interp(np.linspace(both.min() - reach, both.max() + reach), times, own).mean()
            )
            joint, apart = joint + flat, apart + local
            alone += (logsumexp(prior + flat, 1) - local) / len(wells)
        factors = np.r_[logsumexp(joint, 1) - apart - alone, 0]
        odds = (1 - _DOUBT) * softmax(np.log(_PRIOR) + factors)[:-1]
        found = any(len(hydrocarbon) for hydrocarbon, _ in wells)
        return cls(times, odds * found, _SPREADS * (times[1] - times[0]), softmax(joint, 1))

    @property
    def water(self) -> np.ndarray:
        """The probability, at `times`, of lying under a contact."""
        widths = self.spreads / (self.times[1] - self.times[0]) + 0.1
        blurred = [
            gaussian_filter1d(p, width) for p, width in zip(self.levels, widths, strict=True)
        ]
        return (self.odds @ blurred).cumsum()

    def draw(self, count: int, random: Generator, shared: bool) -> np.ndarray:
        """Its time at each of `count` traces, NaN for none. They have one level if `shared`."""
        edges = (self.odds[:, None] * self.levels).cumsum()
        cell = edges.searchsorted(random.random(1 if shared else count))
        kind, level = np.divmod(cell, len(self.times))
        return self.times[level] + np.r_[self.spreads, np.nan][kind] * random.standard_normal(count)
