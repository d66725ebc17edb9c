"""Tabulating a point method for a survey, and checking the table against the method."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from rockcast.inference.blocks import cut
from rockcast.inference.job import Job
from rockcast.inference.products import Products
from rockcast.inference.table.lookup import TableJob, evaluate, look_up
from rockcast.inference.table.table import Goal, LookupTable, Tabulator
from rockcast.inference.threads import thread_pool
from rockcast.io.cube import spread
from rockcast.io.survey.survey import Survey
from rockcast.methods.base import PointMethod

log = logging.getLogger(__name__)

TOLERANCE = 0.01
"""In prior standard deviations."""

# The check allows about half of the promised 0.1 % and 1 %, as it sees only a sample.
_MISSES, _MAP_MISSES = 5e-4, 6e-3
_PROBABILITY_SCALE = 0.25  # the standard deviation of an event with a chance of 7 %
_COARSEST = {1: 8, 2: 5, 3: 3}
_JUMP_SHARE = {1: 1e-4, 2: 4e-6, 3: 1e-6}
_ATTEMPTS = 4
_PROBE_SAMPLES, _PROBE_TRACES, _CHECK_SAMPLES = 2**18, 2**11, 2**15
_BLOCK_VALUES = 2**22


@dataclass(frozen=True)
class _Accuracy:
    """For each channel but the novelty: the largest error allowed, and whether it is a MAP."""

    tolerance: np.ndarray
    is_map: np.ndarray

    def goal(self, inputs: int, retries: int, map_retries: int) -> Goal:
        """Each retry is stricter."""
        # A cell is tested with nodes twice as far apart as those it will use, which makes the
        # error of a smooth function four times larger. A jump that passes is too small to
        # separate two modes.
        strictness = 2.0 ** np.where(self.is_map, map_retries, retries)
        limit = (2 * self.tolerance / strictness).astype(np.float32)

        def errors(true: np.ndarray, guess: np.ndarray) -> np.ndarray:
            error = np.abs(true - guess)
            wrong = ~(error <= np.append(limit, np.float32(TOLERANCE)))
            wrong[..., -1] &= ~(error[..., -1] <= np.abs(true[..., -1] - 1) / 4)
            return wrong

        # A MAP has kinks that a coarse cell's few nodes would miss.
        coarsest = _COARSEST[inputs] + max(retries, map_retries) // 2
        coarsest += 2 * (inputs < 3 and bool(self.is_map.any()))
        share = _JUMP_SHARE[inputs] / 4**map_retries
        return Goal(errors, coarsest, np.append(self.is_map, False), share)

    def misses(self, true: np.ndarray, found: np.ndarray) -> tuple[int, int]:
        """How many samples are wrong in any cube other than a MAP, and how many in any MAP."""
        wrong = ~(np.abs(true - found)[:, :-1] <= self.tolerance)
        novelty = true[:, -1]
        misflagged = (found[:, -1] != (novelty > 1)) & (np.abs(novelty - 1) > TOLERANCE)
        others = wrong[:, ~self.is_map].any(1) | misflagged
        return int(others.sum()), int(wrong[:, self.is_map].any(1).sum())


def tabulate(job: Job, method: PointMethod, threads: int) -> tuple[Job, dict[str, Any] | None]:
    """The same work through a table that passed its check, or else `job`; and that check."""
    data, live = _probe(job.survey)
    if not len(data):
        return job, None
    low, high = (end.cpu().numpy() for end in (method.domain.low, method.domain.high))
    trial = data[: int(min(_CHECK_SAMPLES, max(live / 8, 2048)))]
    size = max(method.block_samples // 4, 1)
    with thread_pool(threads) as pool:

        def function(points: np.ndarray) -> np.ndarray:
            parts = np.split(points, range(size, len(points), size))
            return np.vstack([*pool.map(lambda p: evaluate(method, job.products, p), parts)])

        accuracy = pool.submit(_accuracy, method, job.products).result()
        channels = len(accuracy.tolerance) + 1
        tabulator, true = Tabulator(function, channels, low, high), function(trial)
        retries = map_retries = 0
        for attempt in range(_ATTEMPTS):
            table = tabulator.build(data, live, accuracy.goal(len(low), retries, map_retries))
            check = _check(table, accuracy, trial, true)
            check |= {"nodes": len(tabulator.keys), "refinements": attempt}
            if check["passed"]:
                blocks = cut(job.survey, _BLOCK_VALUES // channels, halo=0)
                quick = TableJob(job.survey, job.products, job.writers, blocks, 0, table, channels)
                return quick, check
            retries += check["beyond_tolerance"] > _MISSES
            map_retries += check["map_beyond_tolerance"] > _MAP_MISSES
    log.warning(
        "A table of this model was not accurate enough on these data, so every sample goes through "
        "the model itself. That is slower, and no less accurate."
    )
    return job, check


def _probe(survey: Survey) -> tuple[np.ndarray, float]:
    """Live samples [n, inputs] from all over the survey, shuffled, and how many it has in all."""
    traces = spread(len(survey), max(min(_PROBE_TRACES, 2**21 // len(survey.time)), 2))
    columns = np.stack([values.ravel() for values in survey.read(traces).values()])
    live = np.flatnonzero((columns > 0).all(0))
    chosen = np.random.default_rng(0).choice(live, min(len(live), _PROBE_SAMPLES), replace=False)
    return np.ascontiguousarray(columns[:, chosen].T), len(live) * len(survey) / len(traces)


@torch.no_grad()
def _accuracy(method: PointMethod, products: Products) -> _Accuracy:
    """The prior is the average posterior over the training inputs; the centres of the domain's
    balls stand for those."""
    domain = method.domain
    centres = (domain.balls @ torch.linalg.inv(domain.whitening) + domain.centre).exp()
    posterior = method.at(centres)
    mean, std = posterior.mean().cpu().numpy(), posterior.std().cpu().numpy()
    prior = np.sqrt(np.nanvar(mean, 0) + np.nanmean(std**2, 0)).tolist()
    scales = prior * len(products.statistics) + [_PROBABILITY_SCALE] * len(products.boxes)
    if products.hydrocarbon:
        scales.append(prior[products.targets.index("porosity")])
    is_map = [name == "map" for name in products.statistics for _ in prior]
    is_map += [False] * (len(scales) - len(is_map))
    return _Accuracy(TOLERANCE * np.array(scales), np.array(is_map))


def _check(
    table: LookupTable, accuracy: _Accuracy, trial: np.ndarray, true: np.ndarray
) -> dict[str, Any]:
    found, resolved = look_up(table, true.shape[1], trial)
    others, maps = (
        count / len(trial) for count in accuracy.misses(true[resolved], found[resolved])
    )
    return {
        "passed": others <= _MISSES and maps <= _MAP_MISSES,
        "checked": len(trial),
        "beyond_tolerance": others,
        "map_beyond_tolerance": maps,
    }
