"""Scoring methods where the truth is known."""

import logging
from collections.abc import Mapping, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import torch

from rockcast.errors import InputError
from rockcast.methods.base import Method, NotApplicable
from rockcast.methods.study import Study
from rockcast.posterior.comparison import same_samples
from rockcast.posterior.scores import Prediction, Result
from rockcast.workflow.folds import Fold, Test, plan_test
from rockcast.workflow.predictions import data_of, places

log = logging.getLogger(__name__)

MOST_FOLDS = 10
"""With more wells than this, they are left out in groups: the usual tenfold cross-validation."""


class Fitted(NamedTuple):
    method: Method
    seconds: float


def assess(study: Study, method: Mapping[str, Any]) -> Result:
    """Score one method, given its settings."""
    return assess_all(study, [method])[method["name"]]


def assess_all(
    study: Study,
    methods: Sequence[Mapping[str, Any]],
    *,
    optional: bool = False,
    fitted: Mapping[str, tuple[Method, float]] | None = None,
    test: Test | None = None,
) -> dict[str, Result]:
    """Score methods on the same folds and samples, by default in the most honest test there is.

    If `optional`, those that do not apply are passed over. `fitted` holds methods already fitted
    to the whole field, with the seconds that took; a blind test does not use them.
    """
    test = test or plan_test(study, MOST_FOLDS)
    ready = {} if test.blind else {name: Fitted(*one) for name, one in (fitted or {}).items()}
    folds = test.folds
    fits: dict[str, list[Fitted]] = {}
    for settings in methods:
        name = settings["name"]
        try:
            found = [ready[name]] if name in ready else _fit(settings, folds, test.blind, not fits)
        except NotApplicable as reason:
            if not optional:
                raise
            log.info("%s does not apply. %s", name, reason)
            continue
        folds = [fold for fold, one in zip(folds, found, strict=True) if one]
        fits[name] = [one for one in found if one]

    predictions: dict[str, list[Prediction]] = {name: [] for name in fits}
    seconds = dict.fromkeys(fits, 0.0)
    for index, fold in enumerate(folds if fits else ()):
        for place in places(study, fold, [fits[name][index].method for name in fits]):
            made = []
            for name in fits:
                start = perf_counter()
                with torch.no_grad():
                    made.append(place(fits[name][index].method))
                seconds[name] += perf_counter() - start
            for name, prediction in zip(fits, same_samples(made), strict=True):
                predictions[name].append(prediction)
    return {
        name: Result(
            predictions[name],
            test.basis,
            sum(one.seconds for one in found) / len(found),
            seconds[name],
            test.given,
            data_of(found[0].method, study, folds[0]),
            folds[0].study.training.effort,
        )
        for name, found in fits.items()
    }


def _fit(
    settings: Mapping[str, Any], folds: Sequence[Fold], blind: bool, first: bool
) -> list[Fitted | None]:
    """A method fitted to each fold. The `first` method may lose some, as when the only shear log
    is left out; those are then not scored for any method."""
    found: list[Fitted | None] = []
    failures = []
    for fold in folds:
        without = f" without {', '.join(well.name for well in fold.wells)}" if blind else ""
        log.info("Scoring %s%s", settings["name"], without)
        start = perf_counter()
        try:
            found.append(Fitted(fold.study.fit(settings), perf_counter() - start))
        except InputError as error:
            if not blind:
                raise
            found.append(None)
            failures.append(f"{settings['name']} cannot be fitted{without}: {error}")
            if not first or len(failures) == len(folds):
                raise NotApplicable(failures[0]) from error
    for failure in failures:
        log.warning(f"{failure} No method is scored there.")
    return found
