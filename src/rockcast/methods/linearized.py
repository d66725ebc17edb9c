"""Bayesian linearized petrophysical AVO inversion (Lang and Grana 2018)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import torch
from torch import Tensor

from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.methods.avo import fitting
from rockcast.methods.avo.constituents import SIX, Constituents, resolved
from rockcast.methods.avo.inversion import AvoMethod, Inversion
from rockcast.methods.avo.model import LinearModel
from rockcast.methods.avo.posterior import Estimate, WarpedTraces
from rockcast.methods.avo.relinearize import Relinearizer
from rockcast.methods.avo.terms import Terms
from rockcast.methods.study import Study
from rockcast.names import TARGETS
from rockcast.seismic.prepare import Seismic

OUTPUTS = (*TARGETS, *SIX[:5])

Series = list[Tensor]
"""[samples, columns] at each well."""


class Linearized(AvoMethod):
    """A Gaussian posterior of matrix, fluid and porosity, read out as any of `OUTPUTS`.

    `typical` [3] is the prior mean of a rock property that has no background.
    """

    typical: Tensor
    matrix: Tensor
    offset: Tensor
    table: Tensor

    def __init__(self, targets: Sequence[str], refine: Relinearizer, typical: Tensor) -> None:
        super().__init__(refine.inversion, tuple(targets))
        self.refine, self.constituents = refine, refine.constituents
        self.register_buffer("typical", typical.float())
        rows = [OUTPUTS.index(name) for name in targets]
        for name, values in zip(
            ("matrix", "offset", "table"), self.constituents.readout, strict=True
        ):
            self.register_buffer(name, values[rows].float())

    def predict(self, block: Block) -> WarpedTraces:
        loc, covariance, errors = self.six(block).mapped(self.matrix)
        return WarpedTraces(self.targets, loc + self.offset, covariance, errors, self.table)

    def six(self, block: Block) -> Estimate:
        """The Gaussian posterior of `SIX`: equations 22 and 23, then algorithm 1."""
        data, prior = self.inversion.detrended(block)[1], self.prior_mean(block)
        first = self.inversion.solve(block, data)
        if not self.refine.iterations:
            return first._replace(loc=prior + first.loc)
        mean, covariance = self.refine(data, prior, prior + first.loc, first.covariance)
        return first.widened(covariance)._replace(loc=mean)

    def prior_mean(self, block: Block) -> Tensor:
        """[traces, samples, 6], from the background's porosity, clay and water saturation."""
        background = self.inversion.background
        trend = background.at(block, [name for name in TARGETS if name in background.names])
        rocks = self.typical.repeat(len(block.inline), len(block.time), 1)
        for name, values in trend.items():
            rocks[..., TARGETS.index(name)] = values.clamp(0, 1)
        return self.constituents.six(rocks)

    def state(self) -> dict[str, Any]:
        kept = ("jacobian", "scatter", "iterations", "tolerance")
        return {
            "targets": self.targets,
            "inversion": self.inversion.state(),
            "constituents": self.constituents.state(),
            "refine": {name: getattr(self.refine, name) for name in kept},
            "typical": self.typical,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        inversion = Inversion.from_state(state["inversion"])
        constituents = Constituents.from_state(state["constituents"])
        refine = Relinearizer(inversion, constituents, **state["refine"])
        return cls(state["targets"], refine, state["typical"])


def fit(study: Study, iterations: int, tolerance: float, six_parameters: bool) -> Linearized:
    """Linearize the calibrated rock model, and take the prior from the wells' logs."""
    if not isinstance(iterations, int) or not isinstance(tolerance, int | float) or iterations < 0:
        raise InputError(
            f"method.iterations={iterations} must be a whole number from 0, and "
            f"method.tolerance={tolerance} a number."
        )
    seismic, targets = study.seismic, study.wells().targets
    terms, elastic = fitting.elastic_model(study, "impedance")
    changes, logs, trends, typical = _at_wells(study, terms)
    simulator = study.setup.simulator
    rock = Constituents(resolved(simulator.rock), simulator.correction)
    logs, trends = ([rock.six(rocks) for rocks in wells] for wells in (logs, trends))
    departures = [log - trend for log, trend in zip(logs, trends, strict=True)]
    rock = rock.weighted(fitting.complete(departures).square().mean(0))
    # The mean Jacobian, unlike the Jacobian at the mean, spans the whole range of the logs.
    jacobian = rock.linearize(rock.clamp(fitting.complete(logs)), terms)[1].mean(0)
    missed = [change - x @ jacobian.T for change, x in zip(changes, departures, strict=True)]
    model = _extended(elastic, jacobian, departures, missed, _far_from_wells(seismic, rock))
    outputs = torch.eye(6, len(model.prior)).double()
    inversion = Inversion(seismic.acquisition, seismic.background, terms, model, outputs)
    scatter = fitting.second_moment(
        [
            change - rock.logs(log, terms) + rock.logs(trend, terms)
            for change, log, trend in zip(changes, logs, trends, strict=True)
        ]
    )
    refine = Relinearizer(inversion, rock, jacobian, scatter, iterations, tolerance)
    return Linearized((*targets, *(SIX[:5] if six_parameters else ())), refine, typical)


def _at_wells(study: Study, terms: Terms) -> tuple[Series, Series, Series, Tensor]:
    """By well: the terms' departures, and the logs and background of all three `TARGETS`. Then the
    typical values that stand in for those which the field lacks."""
    seismic, targets = study.seismic, study.wells().targets
    wells = [well for well in fitting.logged(seismic) if targets and terms.known(well.curves)]
    changes = [terms.logs(well.curves) - terms.logs(well.background) for well in wells]
    nulls = [0 * change.sum(1, keepdim=True) for change in changes]
    rows = fitting.complete(
        fitting.columns(well.curves, targets) + null
        for well, null in zip(wells, nulls, strict=True)
    )
    fitting.check_examples(rows, targets, "linearized")
    generator = torch.Generator().manual_seed(study.seed)
    typical = study.setup.prior.draw(4096, generator).mean(0).double()
    typical[[TARGETS.index(name) for name in targets]] = rows.mean(0)
    logs = [rocks_of(well.curves, targets, typical) for well in wells]
    trends = [rocks_of(well.background, seismic.background.names, typical) for well in wells]
    return changes, logs, trends, typical


def rocks_of(curves: Mapping[str, Any], known: Sequence[str], typical: Tensor) -> Tensor:
    """[samples, 3] of `TARGETS`: the `known` ones from `curves`, the others `typical`."""
    given = torch.tensor([name in known for name in TARGETS])
    return torch.where(given, fitting.columns(curves, TARGETS).clamp(0, 1).to(typical), typical)


def _far_from_wells(seismic: Seismic, rock: Constituents) -> Tensor:
    """The covariance [6, 6] of the background's error at a typical trace."""
    known = [name for name in TARGETS if name in seismic.background.names]
    if not known:
        return torch.zeros(6, 6)
    unit = torch.eye(3).double()[[TARGETS.index(name) for name in known]]
    slopes = rock.six(unit) - rock.six(0 * unit)
    far = slopes.T @ seismic.statistics.background_covariance(known) @ slopes
    return seismic.background.typical_error * far


def _extended(
    elastic: LinearModel, jacobian: Tensor, departures: Series, missed: Series, far: Tensor
) -> LinearModel:
    """The model of the six parameters, then of what they miss of each elastic term.

    That remainder is not reported. It acts as noise with the spectrum of the signal.
    """
    six, rest = torch.zeros(6, 6), torch.zeros(len(jacobian), len(jacobian))
    priors = [
        (
            torch.block_diag(six, fitting.second_moment(missed)),
            fitting.vertical_correlation(missed, elastic.interval),
        ),
        (
            torch.block_diag(fitting.second_moment(departures), rest),
            fitting.vertical_correlation(departures, elastic.interval),
        ),
        (torch.block_diag(far, rest).double(), elastic.priors[-1][1]),
    ]
    weights = torch.cat([elastic.weights @ jacobian, elastic.weights], 1)
    return replace(elastic, weights=weights, priors=priors)
