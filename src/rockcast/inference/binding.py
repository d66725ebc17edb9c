"""A model knows what it was trained on: which of a field's cubes it may be given, and where."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rockcast.errors import InputError
from rockcast.field.field import Field
from rockcast.field.spec.seismic import StackSpec
from rockcast.io.survey.survey import Survey
from rockcast.methods.base import Method
from rockcast.seismic.acquisition import Acquisition
from rockcast.seismic.gathers import Stacker
from rockcast.seismic.structure import Structure

log = logging.getLogger(__name__)

_ROUNDING = 0.05  # degrees: angles written to one decimal place still match
_OFFSET_ROUNDING = 0.5  # m: trace headers hold whole numbers


def match_stacks(field: Field, method: Method) -> Field:
    """`field` with the stacks that `method` was trained on first, and in its order.

    Stacks are known by their angles, whatever their place in the field file.
    """
    seismic, where = field.spec.seismic, field.spec.path
    if (acquisition := _acquisition(method)) is None:
        return field
    if seismic.domain != acquisition.domain:
        raise InputError(
            f"{where}: the seismic is in {seismic.domain}, but the model was trained in "
            f"{acquisition.domain}. Correct seismic.domain if it is wrong, or train on this survey."
        )
    if acquisition.stacker.axis is not None:
        return field
    stacks = _by_angle(seismic.stacks, acquisition.angles, f"{where}: seismic.stacks")
    seismic = replace(seismic, stacks=stacks)
    if seismic.monitor and set(acquisition.monitor_inputs) & set(method.inputs):
        key = f"{where}: seismic.monitor.stacks"
        if acquisition.monitor and acquisition.monitor.axis is None:
            stacks = _by_angle(seismic.monitor.stacks, acquisition.angles, key)
            seismic = replace(seismic, monitor=replace(seismic.monitor, stacks=stacks))
    return replace(field, spec=replace(field.spec, seismic=seismic))


def check_survey(survey: Survey, method: Method) -> None:
    """Refuse another sample interval or other gathers, and warn of traces beyond the horizons."""
    if acquisition := _acquisition(method):
        if abs(survey.interval / acquisition.interval - 1) > 1e-3:
            unit = "m" if acquisition.domain == "depth" else "ms"
            raise InputError(
                f"{survey.paths[0]}: is sampled every {survey.interval:g} {unit}, but the model "
                f"takes {acquisition.interval:g} {unit}. Resample the cubes, or train on them."
            )
        for stacker in (acquisition.stacker, acquisition.monitor):
            if stacker and stacker.cubes[0] in survey.names:
                _check_gathers(survey, stacker)
    held = (value for part in method.modules() for value in vars(part).values())
    structure = next((value for value in held if isinstance(value, Structure)), None)
    if structure and (count := int(structure.beyond(survey.inline, survey.crossline).sum())):
        first = structure.origin
        last = first + structure.steps * (np.array(structure.surfaces.shape[1:]) - 1)
        log.warning(
            f"{survey.paths[0]}: {count:,} of {len(survey):,} traces lie beyond the model's "
            f"horizons, which cover inlines {first[0]:.0f} to {last[0]:.0f} and crosslines "
            f"{first[1]:.0f} to {last[1]:.0f}. They are inverted with the horizons of the nearest "
            "edge, and flagged as outside training. To follow the structure there, train on these "
            "cubes with horizons that cover them."
        )


def _acquisition(method: Method) -> Acquisition | None:
    return next((part for part in method.modules() if isinstance(part, Acquisition)), None)


def _by_angle(
    stacks: Sequence[StackSpec], wanted: Sequence[tuple[float, float]], key: str
) -> tuple[StackSpec, ...]:
    """One stack for each range of angles, then the rest. Those of equal angles keep their order."""
    unused, chosen = list(stacks), []
    for angles in wanted:
        alike = [s for s in unused if np.allclose(s.angles, angles, rtol=0, atol=_ROUNDING)]
        if not alike:
            given = f"stacks of {_ranges([s.angles for s in stacks])}" if stacks else "no stacks"
            raise InputError(
                f"{key} has {given}, but the model was trained on {_ranges(wanted)}. Give stacks "
                "of those angles, in any order, or train on these."
            )
        chosen.append(alike[0])
        unused.remove(alike[0])
    for stack in unused:
        log.warning(f"{stack.path}: not used, as the model has no {_ranges([stack.angles])} stack.")
    return (*chosen, *unused)


def _ranges(angles: Sequence[tuple[float, float]]) -> str:
    return ", ".join(f"{low:g}-{high:g}" for low, high in angles) + " degrees"


def _check_gathers(survey: Survey, stacker: Stacker) -> None:
    if stacker.axis is None:
        return
    name, trained = stacker.cubes[0], np.abs(stacker.axis)
    given, kind, rounding = np.abs(survey.axis(name)), "angles", _ROUNDING
    if stacker.profile is not None:
        given, kind, rounding = given * (0.3048 if survey.feet else 1), "offsets", _OFFSET_ROUNDING
    if given.shape != trained.shape or np.abs(given - trained).max() > rounding:
        these, those = (", ".join(f"{value:g}" for value in axis) for axis in (given, trained))
        raise InputError(
            f"{survey.paths[survey.names.index(name)]}: its gathers have traces at {these}, but "
            f"the model was trained on the {kind} {those}. Give such gathers, or train on these."
        )
