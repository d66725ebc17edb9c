"""The linear model of a field: weights, prior and noise, from its ties and wells."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from rockcast.field.block import Block
from rockcast.geostats.covariance import Covariance, fit_covariance
from rockcast.methods.avo.inversion import Inversion
from rockcast.methods.avo.model import LinearModel
from rockcast.methods.avo.terms import Terms
from rockcast.methods.base import NotApplicable
from rockcast.methods.study import Study
from rockcast.names import ELASTIC
from rockcast.numerics import null_where
from rockcast.physics.elastic import Elastic
from rockcast.physics.reflectivity import safe_dry_ratio
from rockcast.physics.seismic import stack_reflectivity
from rockcast.physics.wavelets import convolve
from rockcast.seismic.prepare import Seismic
from rockcast.seismic.tie.tied_well import TiedWell

log = logging.getLogger(__name__)

FEWEST = 12
"""Samples at wells from which a covariance or a regression may be estimated."""

_TRACES = 64  # over which the background's Vs/Vp is averaged
_WHITE = 0.003  # noise floor, as a share of the signal: keeps the gain within float32's reach
_UNMEASURED = 0.1  # linearization error, as a share of the signal, where no well can measure it


def fit_inversion(study: Study, parameterization: str) -> Inversion:
    """The Bayesian inversion of the study's stacks for one set of elastic terms."""
    seismic = study.seismic
    terms, model = elastic_model(study, parameterization)
    return Inversion(seismic.acquisition, seismic.background, terms, model)


def elastic_model(study: Study, parameterization: str) -> tuple[Terms, LinearModel]:
    """Linearized about the mean Vs/Vp of the background."""
    seismic: Seismic = study.seismic
    acquisition, statistics, wells = seismic.acquisition, seismic.statistics, logged(seismic)
    trend = Elastic(*(x.double().flatten() for x in seismic.background.elastic(survey(study))))
    ratio = min(safe_dry_ratio(elastic) for elastic in [trend, *(w.elastic() for w in wells)])
    shear = Terms().known(seismic.background.names)
    terms = Terms(parameterization, ratio, shear)
    weights = terms.weights(float((trend.vs / trend.vp).nanmean()), acquisition.angles)

    slopes = _slopes(terms, trend)
    near, far = (
        slopes @ covariance(terms.needs) @ slopes.T
        for covariance in (statistics.covariance, statistics.background_covariance)
    )
    if terms.needs != terms.names:  # f and K are far from linear in the logs of the velocities
        known = [well for well in wells if terms.known(well.curves)]
        departures = [terms.logs(well.curves) - terms.logs(well.background) for well in known]
        near = second_moment(departures, near)
    priors = [
        (near, statistics.vertical(terms.needs)),
        (seismic.background.typical_error * far, statistics.background_vertical),
    ]
    wavelets = acquisition.wavelets.double().cpu()
    model = LinearModel(weights, wavelets, acquisition.interval, priors, [])
    return terms, replace(model, noises=_noises(seismic, terms, model))


def logged(seismic: Seismic) -> list[TiedWell]:
    """Every well with logs in time, whether or not it lies on the survey."""
    return [*seismic.wells, *seismic.others]


def survey(study: Study) -> Block:
    """A few traces from all over the survey."""
    seismic, field = study.seismic, study.field
    assert field is not None
    cubes = field.survey([*dict.fromkeys(seismic.acquisition.inputs + seismic.background.inputs)])
    traces = torch.linspace(0, len(cubes) - 1, min(_TRACES, len(cubes))).long()
    return Block.read(cubes, traces.numpy())


def complete(series: Iterable[Tensor]) -> Tensor:
    """The rows without nulls of several [samples, columns]."""
    rows = torch.cat([*series] or [torch.empty(0, 1)])
    return rows[rows.isfinite().all(1)]


def second_moment(series: Sequence[Tensor], default: Tensor | None = None) -> Tensor:
    """Covariance about zero of the complete rows, or a `default` if they are too few."""
    rows = complete(series)
    return default if default is not None and len(rows) < FEWEST else rows.T @ rows / len(rows)


def vertical_correlation(series: Sequence[Tensor], interval: float) -> Covariance:
    """One correlation in time for all the columns of several [samples, columns]."""
    rows = complete(series)
    scaled = [(x - rows.mean(0)) / rows.std(0).clamp_min(1e-9) for x in series]
    return fit_covariance([row for x in scaled for row in x.T.numpy()], interval).scaled()


def columns(curves: Mapping[str, np.ndarray], names: Sequence[str]) -> Tensor:
    """float64 [samples, names], null where a well lacks the curve."""
    missing = np.full(len(next(iter(curves.values()))), np.nan)
    return torch.from_numpy(np.stack([curves.get(name, missing) for name in names], -1)).double()


def check_examples(rows: Tensor, targets: Sequence[str], method: str) -> None:
    """Refuse too few well samples [n, targets] to learn from, and warn of constant ones."""
    if not targets or len(rows) < FEWEST:
        raise NotApplicable(
            f"method={method} needs at least {FEWEST} well samples that have elastic logs and "
            f"{', '.join(targets) or 'petrophysical logs'}, but there are "
            f"{len(rows) if targets else 0}. Widen the wells' interval:, list fewer targets:, or "
            "choose method=bayesian_avo for elastic cubes."
        )
    for name, spread in zip(targets, rows.std(0), strict=True):
        if spread < 1e-3:
            log.warning(
                f"{name} does not vary in the wells, so method={method} takes it to be the same "
                "everywhere. method=mdn can predict values that the wells did not find."
            )


def _slopes(terms: Terms, trend: Elastic) -> Tensor:
    """Derivatives of the terms' logs by the logs of `terms.needs`, at the mean background."""
    if terms.needs == terms.names:
        return torch.eye(len(terms.names)).double()
    centre = torch.stack(trend).log().nanmean(1)
    return torch.func.jacrev(lambda x: terms.logs(dict(zip(ELASTIC, x.exp(), strict=True))))(centre)


def _noises(seismic: Seismic, terms: Terms, model: LinearModel) -> list[tuple[Tensor, Tensor]]:
    """The ties' noise, what linear reflectivity misses of Zoeppritz's, and a white floor."""
    acquisition = seismic.acquisition
    noise, between, filters = (
        x.double().cpu()
        for x in (acquisition.noise, acquisition.noise_between, acquisition.noise_filters)
    )
    signal = model.data_covariance(1).diag()
    missed = []
    for well in logged(seismic):
        elastic = well.elastic()
        exact = stack_reflectivity(elastic, acquisition.angles)[:, :-1]
        error = exact - model.weights @ terms.of(elastic).T.diff()
        missed.append(null_where(convolve(error.nan_to_num(0), model.wavelets), error).T)
    return [
        (noise[:, None] * between * noise, filters),
        (
            second_moment(missed, _UNMEASURED**2 * signal.diag()),
            model.wavelets / model.wavelets.norm(dim=1, keepdim=True),
        ),
        (_WHITE**2 * (signal + noise**2).diag(), torch.ones(len(noise), 1).double()),
    ]
