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
_IN_DEPTH = 1.5  # ms, about 2 m: the error of a well's true vertical depth
_MISFIT = 1.5  # the log odds against a contact for each sample on its wrong side

Wells = Sequence[tuple[np.ndarray, np.ndarray]]
"""The rising times of each well's hydrocarbon, and of its wet reservoir."""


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
        cls, times: np.ndarray, span: tuple[float, float], wells: Wells, in_depth: Wells | None
    ) -> Self:
        """`times` are 1 ms apart, and the level is uniform over `span` beforehand.

        `in_depth` are the same wells by depth, scaled to time. There a flat contact is flatter, so
        half its Bayes factor comes from them; the other half allows for a wrong datum.
        """
        prior = np.where((times >= span[0]) & (times <= span[1]), 0.0, -50.0)
        prior -= logsumexp(prior)
        factors, levels = _evidence(times, prior, wells, _SPREADS)
        if in_depth:
            flat = logsumexp(factors[:2], b=_PRIOR[:2] / _PRIOR[:2].sum())
            (sharper,), _ = _evidence(times, prior, in_depth, np.array([_IN_DEPTH]))
            factors[:2] += np.logaddexp(sharper - flat, 0) - np.log(2)
        odds = (1 - _DOUBT) * softmax(np.log(_PRIOR) + np.r_[factors, 0])[:-1]
        found = any(len(hydrocarbon) for hydrocarbon, _ in wells)
        return cls(times, odds * found, _SPREADS * (times[1] - times[0]), levels)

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


def _evidence(
    times: np.ndarray, prior: np.ndarray, wells: Wells, spreads: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each spread, the log Bayes factor against no contact, and the level's posterior.

    Without a contact, each well has its own anywhere about its reservoir. Wells are drilled to find
    hydrocarbon, so the evidence of one is set aside: a lone well leaves the odds as they were.
    """
    joint, apart, alone = np.tile(prior, (len(spreads), 1)), 0.0, np.zeros(len(spreads))
    for hydrocarbon, water in wells:
        wrong = len(hydrocarbon) - hydrocarbon.searchsorted(times) + water.searchsorted(times)
        own, both = np.exp(_MISFIT * (wrong.min() - wrong)) + 1e-3, np.r_[hydrocarbon, water]
        flat = np.log([gaussian_filter1d(own, spread, mode="nearest") for spread in spreads])
        reach = np.ptp(both) / 3 + 4 * (times[1] - times[0])
        about = np.linspace(both.min() - reach, both.max() + reach)
        local = np.log(np.interp(about, times, own).mean())
        joint, apart = joint + flat, apart + local
        alone += (logsumexp(prior + flat, 1) - local) / len(wells)
    return logsumexp(joint, 1) - apart - alone, softmax(joint, 1)
