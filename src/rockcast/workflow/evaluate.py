"""Scoring methods where the truth is known."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
import torch

from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.field.cutoffs import boxes
from rockcast.field.field import Field
from rockcast.field.well import Well
from rockcast.methods.base import Method, NotApplicable, PointMethod
from rockcast.methods.study import Study
from rockcast.posterior.scores import SIMULATIONS, SURVEY, Prediction, Result, compare

log = logging.getLogger(__name__)

DRAWS = 2000
_NOISE_CELL = 2.0  # m or ms
MOST_SAMPLES = 200_000
"""Of truth cubes, about this many samples are scored."""


def assess(study: Study, method: Mapping[str, Any]) -> Result:
    """Score one method, given its settings."""
    return assess_all(study, [method])[method["name"]]


def assess_all(
    study: Study,
    methods: Sequence[Mapping[str, Any]],
    *,
    optional: bool = False,
    fitted: Mapping[str, tuple[Method, float]] | None = None,
    effort: float = 1.0,
) -> dict[str, Result]:
    """Score methods on the same folds, by the most honest test the field allows.

    If `optional`, those that do not apply are passed over. `fitted` holds methods already fitted
    to the whole field, with the seconds that took. `effort` shortens the training of folds.
    """
    basis, folds = _folds(study, effort)
    results = {method["name"]: Result([], basis, 0.0, 0.0) for method in methods}
    for fold, wells in folds:
        for settings in (method for method in methods if method["name"] in results):
            name, start = settings["name"], perf_counter()
            log.info("Scoring %s%s", name, f" without {wells[0].name}" if basis == "blind" else "")
            try:
                ready = (fitted or {}).get(name) if basis != "blind" else None
                method, before = ready or (fold.fit(settings), 0.0)
            except NotApplicable as reason:
                if not optional:
                    raise
                log.info("%s does not apply. %s", name, reason)
                del results[name]
                continue
            middle, result = perf_counter(), results[name]
            results[name] = Result(
                [*result.predictions, *predictions(method, study, fold, wells)],
                basis,
                result.fit_seconds + (before + middle - start) / len(folds),
                result.predict_seconds + perf_counter() - middle,
            )
    return results


def _folds(study: Study, effort: float) -> tuple[str, list[tuple[Study, list[Well]]]]:
    """What the test is, and for each fold the study to fit to and the wells to score at."""
    field = study.field
    if field is None or not field.wells or field.spec.truth:
        return "synthetic", [(study.trained(out=None), [])]
    if study.from_stacks:
        tied = {well.name for well in study.seismic.wells}
        wells = [well for well in field.wells if well.name in tied]
    else:
        wells = [well for well in field.wells if _has_samples(well, field)]
    if len(wells) < 2:
        log.warning(
            "With one usable well no blind test is possible: its scores flatter the method."
        )
        return "training well", [(study.trained(out=None), wells)]
    return "blind", [(study.without(well.name).trained(effort=effort), [well]) for well in wells]


def _has_samples(well: Well, field: Field) -> bool:
    samples = well.samples(field.upscale)
    if not set(field.inputs) <= set(samples):
        return False
    usable = np.isfinite([samples[name] for name in field.inputs]).all(0)
    return any(
        np.isfinite(samples[name][usable]).any() for name in field.targets if name in samples
    )


@torch.no_grad()
def predictions(
    method: Method, study: Study, fold: Study, wells: Sequence[Well]
) -> Iterator[Prediction]:
    """`method`, fitted to `fold`, against the truth of `study`: at `wells`, or else synthetic."""
    field = study.field
    pay = boxes(field.spec).get("pay") if field else None
    if field is not None and field.spec.truth:
        yield _over_cubes(method, field, pay, study.seed)
    elif field is None or not wells:
        yield _on_simulations(method, study, pay)
    elif isinstance(method, PointMethod):
        yield from (_at_logs(method, well, field, fold, pay) for well in wells)
    else:
        yield from _at_ties(method, wells, field, fold, pay)


def _on_simulations(method: Method, study: Study, pay: Any) -> Prediction:
    if not isinstance(method, PointMethod):
        raise InputError("Scoring a method on stacks needs wells, or truth cubes, in the field.")
    simulator = replace(study.setup.simulator, inputs=method.inputs)
    targets, inputs = simulator.draw(DRAWS, torch.Generator().manual_seed(study.seed + 7919))
    truth = dict(zip(simulator.targets, targets.T.numpy(), strict=True))
    axis = np.arange(DRAWS)
    return compare(
        method.at(inputs), truth, place=SIMULATIONS, axis=axis, axis_label="Draw", pay=pay
    )


def _at_logs(method: PointMethod, well: Well, field: Field, fold: Study, pay: Any) -> Prediction:
    """From the well's upscaled logs, with the noise that the field's cubes are said to have."""
    samples = well.samples(field.upscale)
    index, label = ("depth", "Depth, m") if "depth" in samples else ("time", "Time, ms")
    values = np.stack([samples.get(name, samples[index] * np.nan) for name in method.inputs], -1)
    noise = np.array([fold.setup.simulator.noise.get(name, 0.0) for name in method.inputs])
    # Like a cube's error, it changes from one seismic sample to the next, not from row to row.
    random, axis = np.random.default_rng([fold.seed, *well.name.encode()]), samples[index]
    cells = ((axis - axis[0]) / _NOISE_CELL).astype(int)
    values = values * (1 + noise * random.standard_normal((cells[-1] + 1, len(noise)))[cells])
    posterior = method.at(torch.from_numpy(values).float())
    return compare(
        posterior, samples, place=well.name, axis=samples[index], axis_label=label, pay=pay
    )


def _at_ties(
    method: Method, wells: Sequence[Well], field: Field, fold: Study, pay: Any
) -> Iterator[Prediction]:
    from rockcast.seismic.prepare import tie_well

    known = {tied.name: tied for tied in fold.seismic.wells}
    for well in wells:
        tied = known.get(well.name) or tie_well(field, well, fold.seismic.acquisition)
        if tied is None or tied.block is None:
            continue
        posterior = method.predict(tied.block)
        yield compare(
            posterior,
            tied.curves,
            place=well.name,
            axis=tied.time,
            axis_label=_axis(field),
            pay=pay,
        )


def _over_cubes(method: Method, field: Field, pay: Any, seed: int) -> Prediction:
    names = {f"truth_{name}": str(name) for name in field.spec.truth}
    survey = field.survey([*method.inputs, *names])
    count = min(len(survey), max(MOST_SAMPLES // len(survey.time), 1))
    # A method that needs neighbours gets traces that are side by side.
    spread = np.linspace(0, len(survey) - 1, count).astype(int)
    block = Block.read(survey, np.arange(count) if method.halo else spread, seed)
    truth = {name: block.data[cube].numpy() for cube, name in names.items()}
    seen = replace(block, data={name: block.data[name] for name in method.inputs})
    return compare(
        method.predict(seen), truth, place=SURVEY, axis=block.time, axis_label=_axis(field), pay=pay
    )


def _axis(field: Field) -> str:
    return "Depth, m" if field.spec.seismic.domain == "depth" else "Time, ms"
