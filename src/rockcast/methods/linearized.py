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
from rockcast.methods.avo.posterior import Estimate, WarpedTraces
from rockcast.methods.avo.relinearize import Relinearizer
from rockcast.methods.study import Study
from rockcast.names import TARGETS

OUTPUTS = (*TARGETS, *SIX[:5])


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
    """Linearize the calibrated rock model, and take the prior from the wells' logs.

    Besides the six, the model has a parameter for each elastic term: what the linearized rock
    model misses at the wells. It counts as noise with the signal's spectrum.
    """
    if not isinstance(iterations, int) or not isinstance(tolerance, int | float) or iterations < 0:
        raise InputError(
            f"method.iterations={iterations} must be a whole number from 0, and "
            f"method.tolerance={tolerance} a number."
        )
    seismic, targets = study.seismic, study.wells().targets
    terms, model = fitting.elastic_model(study, "impedance")
    wells = [well for well in fitting.logged(seismic) if terms.known(well.curves)]
    changes = [terms.logs(well.curves) - terms.logs(well.background) for well in wells]
    logs = [
        fitting.columns(well.curves, targets) + 0 * x[:, :1]
        for well, x in zip(wells, changes, strict=True)
    ]
    fitting.check_examples(fitting.complete(logs), targets, "linearized")

    simulator = study.setup.simulator
    rock = Constituents(resolved(simulator.rock), simulator.correction)
    typical = simulator.prior.draw(4096, torch.Generator().manual_seed(study.seed)).mean(0).double()
    for name, mean in zip(targets, fitting.complete(logs).mean(0), strict=True):
        typical[TARGETS.index(name)] = mean
    known = [name for name in TARGETS if name in seismic.background.names]

    def six(curves: Mapping[str, Any], names: Sequence[str]) -> Tensor:
        given = torch.tensor([name in names for name in TARGETS])
        return rock.six(torch.where(given, fitting.columns(curves, TARGETS).clamp(0, 1), typical))

    pairs = [(six(well.curves, targets), six(well.background, known)) for well in wells]
    departures = [logged - trend for logged, trend in pairs]
    samples = fitting.complete(logged for logged, _ in pairs)
    jacobian = rock.linearize(rock.clamp(samples), terms)[1].mean(0)
    missed = [change - x @ jacobian.T for change, x in zip(changes, departures, strict=True)]
    scatter = [
        change
        - terms.of(rock.elastic(rock.clamp(logged)))
        + terms.of(rock.elastic(rock.clamp(trend)))
        for change, (logged, trend) in zip(changes, pairs, strict=True)
    ]

    count = len(terms.names)
    slopes = (rock.six(torch.eye(3).double()) - rock.six(torch.zeros(3).double())).T
    slopes = slopes[:, [TARGETS.index(name) for name in known]]
    far = slopes @ torch.as_tensor(seismic.statistics.background_covariance(known)) @ slopes.T
    none = torch.zeros(count, count)
    priors = [
        (
            torch.block_diag(torch.zeros(6, 6), fitting.second_moment(missed)),
            fitting.vertical_correlation(missed, model.interval),
        ),
        (
            torch.block_diag(fitting.second_moment(departures), none),
            fitting.vertical_correlation(departures, model.interval),
        ),
        (
            torch.block_diag(seismic.background.typical_error * far, none),
            seismic.statistics.background_vertical,
        ),
    ]
    weights = torch.cat([model.weights @ jacobian, model.weights], 1)
    model = replace(model, weights=weights, priors=priors)
    outputs = torch.eye(6, 6 + count).double()
    inversion = Inversion(seismic.acquisition, seismic.background, terms, model, outputs)
    refine = Relinearizer(
        inversion, rock, jacobian, fitting.second_moment(scatter), iterations, tolerance
    )
    return Linearized((*targets, *(SIX[:5] if six_parameters else ())), refine, typical)


METHOD = Linearized
