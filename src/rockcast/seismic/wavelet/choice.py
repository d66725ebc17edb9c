"""Choosing between kinds of wavelet by how well they predict seismic they were not fitted to."""

from functools import partial
from typing import NamedTuple

import numpy as np

from rockcast.errors import InputError
from rockcast.field.spec.seismic import WaveletName
from rockcast.numerics import correlation
from rockcast.seismic.tie.pair import Pair
from rockcast.seismic.wavelet.fit import Family, Fit, Sums, design, folds

KINDS: tuple[WaveletName, ...] = ("ricker", "statistical", "least_squares")
"""From the simplest to the freest."""

_MIN_GAIN = 0.02
"""A freer kind must cut the cross-validated misfit by this share to be chosen."""


class AlignedWells(NamedTuple):
    """The aligned wells, which are `used`, and what is known before any wavelet is fitted.

    `centre`, the expected delay, and `period` are in samples, each worth `independent` of one.
    """

    pairs: list[Pair]
    used: list[bool]
    polarity: np.ndarray
    centre: float
    period: float
    independent: float


class _Trial(NamedTuple):
    kind: str
    fit: Fit
    held_out: list[np.ndarray]
    misfit: float
    correlation: float


def choose(
    options: list[list[Family]], aligned: AlignedWells
) -> tuple[list[str], list[Fit], list[np.ndarray], dict[str, float]]:
    """Try each stack's `options`, and keep one kind for all the stacks that have a choice.

    Returns the `kinds`, `fits`, `held_out` and `trials` of a `Tie`.
    """
    results = [
        [_try(f, aligned, stack) for f in families] for stack, families in enumerate(options)
    ]
    choice = 0
    trials: dict[str, float] = {}
    if undecided := [result for result in results if len(result) > 1]:
        misfits = np.log([[trial.misfit + 1e-6 for trial in result] for result in undecided])
        choice = int((misfits.mean(0) + _MIN_GAIN * np.arange(len(KINDS))).argmin())
        scores = np.mean([[trial.correlation for trial in result] for result in undecided], 0)
        trials = dict(zip(KINDS, scores.tolist(), strict=True))
    chosen = [result[min(choice, len(result) - 1)] for result in results]
    series = [np.stack(well) for well in zip(*(trial.held_out for trial in chosen), strict=True)]
    return [trial.kind for trial in chosen], [trial.fit for trial in chosen], series, trials


def _try(family: Family, aligned: AlignedWells, stack: int) -> _Trial:
    half = len(family.start()) // 2
    rows = [(pair, pair.live[stack]) for pair in aligned.pairs]
    matrix = np.concatenate([design(pair.reflectivity[stack], half)[live] for pair, live in rows])
    data = np.concatenate([pair.data[stack, live] for pair, live in rows])
    counts = [int(live.sum()) for _, live in rows]
    fold, used = folds(counts, aligned.period), np.repeat(aligned.used, counts)
    if used.sum() < 5 or not data[used].any() or not matrix[used].any():
        raise InputError(
            f"Stack {stack + 1} cannot be tied: where the wells have logs it is null or zero, or "
            "the logs are too short or constant. Check the wells' locations and times, or leave "
            "the stack out."
        )
    sums = Sums.of(matrix * used[:, None], data * used, fold, aligned.independent * used.mean())
    fit = partial(
        family.fit,
        polarity=aligned.polarity[stack],
        centre=aligned.centre,
        slack=aligned.period / 6,
    )
    # Each stretch is predicted with the wavelet fitted to the other stretches.
    taps = np.stack([fit(sums.without(k)).taps for k in range(len(sums.gram))])
    predicted, series = (matrix * taps[fold]).sum(1), []
    for (_, live), part in zip(rows, np.split(predicted, np.cumsum(counts)[:-1]), strict=True):
        series.append(np.full(len(live), np.nan))
        series[-1][live] = part
    data, predicted = data[used], predicted[used]
    misfit = float(np.sum((data - predicted) ** 2) / np.sum(data**2))
    return _Trial(family.kind, fit(sums), series, misfit, correlation(data, predicted))
