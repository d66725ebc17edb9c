"""Any rock model in terms of the six parameters of Lang and Grana 2018."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from rockcast.calibration.residual import Correction
from rockcast.methods.avo.terms import Terms
from rockcast.names import QUANTITIES
from rockcast.physics.elastic import Elastic
from rockcast.physics.media import hill, reuss, voigt
from rockcast.physics.rock import Rock, pore_fluids
from rockcast.posterior.traces import look_up

SIX = ("k_matrix", "mu_matrix", "rho_matrix", "k_fluid", "rho_fluid", "porosity")
"""The order of the parameters along the last axis. Moduli are in GPa."""

KNOTS = 257

_ENDS = (
    ("k_quartz", "k_clay"),
    ("mu_quartz", "mu_clay"),
    ("rho_quartz", "rho_clay"),
    ("k_hydrocarbon", "k_brine"),
    ("rho_hydrocarbon", "rho_brine"),
)
_MIXES = ((hill, 1), (hill, 1), (voigt, 1), (reuss, 2), (voigt, 2))  # the law, and of which target
_POROSITY = QUANTITIES["porosity"].high


@dataclass(frozen=True, eq=False)
class Constituents:
    """`rock` has plain fluid moduli (`Rock.resolved`); `correction` is the calibration's.

    The matrix parameters all follow from clay, and the fluid's from saturation. A model that does
    not name its minerals and fluids as the built-in ones do is given theirs, as coordinates.
    `trust` weighs the first five parameters when clay and saturation are read back from them.
    """

    rock: Rock
    correction: Correction | None = None
    trust: Sequence[float] = (1.0,) * 5

    def weighted(self, variances: Tensor) -> Self:
        """With less trust in parameters whose prior `variances` [6] span more of their range."""
        relative = variances[:5] / self._ends.diff()[:, 0] ** 2
        return replace(self, trust=(1 / (relative + 1e-6)).tolist())

    def six(self, rocks: Tensor) -> Tensor:
        """[..., 6] from porosity, clay and water saturation [..., 3]: equations 24 to 28."""
        mixed = [
            mix(rocks[..., target], *ends)
            for (mix, target), ends in zip(_MIXES, self._ends.tolist(), strict=True)
        ]
        return torch.stack([*mixed, rocks[..., 0]], -1)

    def elastic(self, six: Tensor) -> Elastic:
        """The rock model at the clay and saturation that `six` implies, with its minerals and
        fluids scaled so that they mix to `six` exactly."""
        rocks = self.rocks(six)
        scales = (six / self.six(rocks).clamp_min(1e-9)).unbind(-1)
        defaults = self.rock.defaults
        scaled = {
            name: defaults[name] * scale
            for names, scale in zip(_ENDS, scales, strict=False)
            for name in names
            if name in defaults
        }
        porosity, clay, saturation = rocks.unbind(-1)
        elastic = self.rock(porosity, clay, saturation, **scaled)
        if self.correction is None:
            return elastic
        return Elastic(*(torch.stack(elastic) * self.correction(porosity, clay).exp()))

    def logs(self, six: Tensor, terms: Terms) -> Tensor:
        """The terms' logs [..., terms] at the nearest possible rock."""
        return terms.of(self.elastic(self.clamp(six)))

    def linearize(self, six: Tensor, terms: Terms) -> tuple[Tensor, Tensor]:
        """The terms' logs [..., terms] and their Jacobian [..., terms, 6]: equations 11 and 12."""
        with torch.inference_mode(False), torch.enable_grad():
            point = six.detach().clone().requires_grad_()
            logs = terms.of(self.elastic(point))
            rows = [torch.autograd.grad(x.sum(), point, retain_graph=True) for x in logs.unbind(-1)]
        return logs.detach(), torch.stack([row for (row,) in rows], -2)

    def rocks(self, six: Tensor) -> Tensor:
        """Porosity, clay and water saturation [..., 3], for `six` within `clamp`."""
        matrix, offset, table = (x[:3].to(six) for x in self.readout)
        return look_up(table, six @ matrix.T + offset)

    def clamp(self, six: Tensor) -> Tensor:
        """Each parameter between its end members, and off their very edge."""
        ends = torch.cat([self._ends, self._ends.new_tensor([[0, _POROSITY]])]).to(six)
        inset = 1e-5 * ends.diff().abs()[:, 0]
        return six.clamp(ends.amin(1) + inset, ends.amax(1) - inset)

    @cached_property
    def readout(self) -> tuple[Tensor, Tensor, Tensor]:
        """`matrix` [8, 6], `offset` [8] and `table` [8, KNOTS], for `WarpedTraces` of porosity,
        clay, water saturation and the first five of `SIX`.

        Clay is read from how far the three matrix parameters have moved from quartz to clay, on
        average; saturation likewise from the fluid's two.
        """
        start, end = self._ends.T
        progress = torch.cat([(1 / (end - start)).diag(), torch.zeros(5, 1)], 1)
        trust = start.new_tensor(self.trust)
        shares = torch.block_diag(*(part / part.sum() for part in trust.split([3, 2])))
        direction = (end - start).sign()[:, None]
        least, most = self._ends.sort().values.T
        porosity = torch.tensor([[0, 0, 0, 0, 0, 1 / _POROSITY]]).double()
        matrix = torch.cat([porosity, shares @ progress, direction * progress])
        offset = -torch.cat(
            [torch.zeros(1), shares @ (start / (end - start)), least / (most - least)]
        )

        even = torch.linspace(0, 1, KNOTS, dtype=torch.float64)
        fine = torch.linspace(0, 1, 32 * KNOTS, dtype=torch.float64)
        reached = self.six(fine[:, None].expand(-1, 3)) @ matrix[1:3].T + offset[1:3]
        inverse = torch.from_numpy(np.stack([np.interp(even, u, fine) for u in reached.T]))
        inverse[:, 0], inverse[:, -1] = 0, 1
        linear = least[:, None] + (most - least)[:, None] * even
        return matrix, offset, torch.cat([_POROSITY * even[None], inverse, linear])

    def state(self) -> dict[str, Any]:
        correction = self.correction and asdict(self.correction)
        return {"rock": self.rock.state(), "correction": correction, "trust": self.trust}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        correction = state["correction"] and Correction(**state["correction"])
        return cls(Rock.from_state(state["rock"]), correction, state["trust"])

    @cached_property
    def _ends(self) -> Tensor:
        """[5, 2], where the fraction is 0 and 1. They are kept apart, so that it can be read."""
        values = Rock().defaults | self.rock.defaults
        ends = [(values[first], values[second]) for first, second in _ENDS]
        apart = [(a, b if abs(b / a - 1) > 1e-3 else 1.001 * a) for a, b in ends]
        return torch.tensor(apart, dtype=torch.float64)


def resolved(rock: Rock) -> Rock:
    """The same rock, with plain fluid moduli in place of Batzle-Wang conditions."""
    fluids = pore_fluids(rock.parameters, rock.defaults, torch.zeros((), dtype=torch.float64))
    triggers = ("api", "gas_gravity", "salinity") if fluids else ()
    kept = {name: value for name, value in rock.parameters.items() if name not in triggers}
    return Rock(rock.model, kept | {name: float(value) for name, value in fluids.items()})
