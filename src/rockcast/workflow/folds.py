"""Which test a field allows, and how its wells are left out."""

import logging
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rockcast.field.field import Field
from rockcast.field.spec.seismic import Ricker
from rockcast.field.well import Well
from rockcast.methods.study import Study

log = logging.getLogger(__name__)


class Fold(NamedTuple):
    """The study to fit to, and the wells to score at."""

    study: Study
    wells: list[Well]


class Test(NamedTuple):
    """`basis` and `given` are those of `Result`."""

    basis: str
    given: tuple[str, ...]
    folds: list[Fold]

    @property
    def blind(self) -> bool:
        return self.basis.endswith("blind")


def plan_test(study: Study, most_folds: int, effort: float = 1.0) -> Test:
    """The most honest test there is. Wells beyond `most_folds` are dealt out to the folds in turn.

    A fold starts from the field file: it has no calibration, tie, model or training state.
    """
    field, given = study.field, _given(study)
    if field is None or not field.wells or field.spec.truth:
        return Test("synthetic", given, [Fold(study.trained(out=None), [])])
    if study.from_stacks:
        tied = {well.name for well in study.seismic.wells}
        usable = [well for well in field.wells if well.name in tied]
    else:
        usable = [well for well in field.wells if _has_samples(well, field)]
    logged = [w for w in field.wells if not field.targets or any(map(w.has, field.targets))]
    wells = [well for well in usable if well in logged]
    if not wells or len(usable) < 2 or len(logged) < 2:
        log.warning(
            "With one usable well no blind test is possible: its scores flatter the method."
        )
        return Test("training well", given, [Fold(study.trained(out=None), wells or usable)])
    folds = []
    for group in (wells[i::most_folds] for i in range(min(len(wells), most_folds))):
        rest = reduce(Study.without, (well.name for well in group), study)
        folds.append(Fold(rest.trained(effort=effort), group))
    return Test("partly blind" if given else "blind", given, folds)


def _given(study: Study) -> tuple[str, ...]:
    """What every fold is handed ready-made, and may have been derived from the wells."""
    given = {"calibration": study.config.calibration, "training set": study.config.data.path}
    found = [name for name, path in given.items() if path]
    if study.field is not None and study.from_stacks:
        seismic = study.field.spec.seismic
        if isinstance(seismic.background, dict) and seismic.background:
            found.append("background cubes")
        wavelets = [stack.wavelet or seismic.wavelet for stack in seismic.stacks]
        if any(isinstance(one, Path | Ricker) for one in wavelets or [seismic.wavelet]):
            found.append("wavelet")
    if study.field is not None and any(zone.contact for zone in study.field.spec.zones.values()):
        found.append("fluid contact")
    return tuple(found)


def _has_samples(well: Well, field: Field) -> bool:
    samples = well.samples(field.upscale)
    if not set(field.inputs) <= set(samples):
        return False
    usable = np.isfinite([samples[name] for name in field.inputs]).all(0)
    return any(
        np.isfinite(samples[name][usable]).any() for name in field.targets if name in samples
    )
