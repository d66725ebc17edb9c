"""Methods set against each other: on the same samples, and with the error that few wells leave."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rockcast.posterior.scores import Prediction, Result, crps, pooled


class Gain(NamedTuple):
    """The share by which one method's CRPS is lower than another's, with its 80 % interval.

    The first method is the better at `wins` of the `wells`. With fewer than two, or over cubes and
    simulations, `low` and `high` are None.
    """

    gain: float
    low: float | None
    high: float | None
    wells: int
    wins: int

    def words(self, than: str = "") -> str:
        """As in "12 % lower (80 % interval from 3 wells: 2 % higher to 25 % lower)"."""
        text = _change(self.gain) + than
        if self.low is None or self.high is None:
            return f"{text} (one well gives no interval)" if self.wells else text
        interval = f"{_change(self.low)} to {_change(self.high)}"
        return f"{text} (80 % interval from {self.wells} wells: {interval})"


def _change(gain: float) -> str:
    if gain < -10:
        return "over 1000 % higher"
    return f"{100 * abs(gain):.0f} % {'lower' if gain >= 0 else 'higher'}"


def same_samples(predictions: Sequence[Prediction]) -> list[Prediction]:
    """Several methods' predictions at one place, with the truth kept only where all have answers.

    A method with no answer at all for a target is not counted as having that target.
    """
    answered: dict[str, np.ndarray] = {}
    for p in predictions:
        columns = dict(zip(p.targets, p.mean.T, strict=True))
        for name, values in (columns if p.pay is None else columns | {"pay": p.pay}).items():
            if np.isfinite(values).any():
                answered[name] = answered.get(name, True) & np.isfinite(values)

    def kept(name: str, truth: np.ndarray) -> np.ndarray:
        return np.where(answered.get(name, False), truth, np.nan)

    return [
        replace(
            p,
            truth=np.stack([kept(n, v) for n, v in zip(p.targets, p.truth.T, strict=True)], -1),
            is_pay=None if p.is_pay is None else kept("pay", p.is_pay),
        )
        for p in predictions
    ]


def gain(result: Result, other: Result, targets: Sequence[str] | None = None) -> Gain | None:
    """1 - CRPS / CRPS of `other`; over several `targets` (default: all) by the geometric mean.

    Samples down a well share their errors, so the well is the unit: the interval is Student's t on
    the jackknife over wells of the log ratio. None if the two have no scored target in common.
    """
    names = targets or list(dict.fromkeys(t for p in result.predictions for t in p.targets))
    theirs = {p.place: p for p in other.predictions}
    pairs = [(p, theirs[p.place]) for p in result.predictions if p.place in theirs]
    losses = np.array([[[_loss(p, name) for name in names] for p in pair] for pair in pairs])
    losses = losses.reshape(-1, 2, len(names))
    losses = np.nan_to_num(losses * np.isfinite(losses).all(1, keepdims=True))
    losses = losses[losses.any((1, 2))]
    if not len(losses):
        return None
    total, count = losses.sum(0), len(losses) if pairs[0][0].at_well else 0
    ratio, wins = _log_ratio(total), sum(_log_ratio(well) < 0 for well in losses[:count])
    if count < 2:
        return Gain(float(-np.expm1(ratio)), None, None, count, wins)
    from scipy.special import stdtrit

    error = np.std([_log_ratio(total - well) for well in losses]) * np.sqrt(count - 1)
    half = stdtrit(count - 1, 0.9) * error
    centre, low, high = (-np.expm1(ratio + np.array([0, half, -half]))).tolist()
    return Gain(centre, low, high, count, wins)


def _loss(prediction: Prediction, target: str) -> float:
    """The CRPS summed over the samples; NaN if there are none."""
    if target not in prediction.targets:
        return np.nan
    truth, _, quantiles, _ = pooled([prediction], target)
    return crps(truth, quantiles) * truth.size if truth.size else np.nan


def _log_ratio(losses: np.ndarray) -> float:
    """The mean over targets, for `losses` [2, targets]."""
    first, second = losses[:, (losses > 1e-12).any(0)] + 1e-9
    return float(np.log(first / second).mean()) if len(first) else 0.0


def better_method(results: Mapping[str, Result]) -> tuple[str, Gain] | None:
    """The method that beats the first by most, at left-out wells and from the same data."""
    own, *_ = results.values()
    if "blind" not in own.basis:
        return None
    gains = [
        (name, found)
        for name, result in list(results.items())[1:]
        if result.data == own.data and (found := gain(result, own)) and found.gain >= 0.005
    ]
    return max(gains, key=lambda item: item[1].gain, default=None)
