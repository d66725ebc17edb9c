"""A field's lithologies and zones: which rock is drawn where, and with which fluid."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import torch
from torch import Generator, Tensor

from rockcast.calibration.compaction import Compaction
from rockcast.calibration.lithology import SAND, SHALE, SHALE_CLAY
from rockcast.calibration.prior import BUCKLES
from rockcast.simulate.places import UNDIVIDED, Places, pick
from rockcast.simulate.priors.measured import MeasuredRocks
from rockcast.simulate.priors.wells import WellPrior, charged, unseen_fluid

if TYPE_CHECKING:
    from rockcast.simulate.simulator import Simulator

_FILLED = 0.9  # of the reservoir rock above a contact; the rest is cut off from the charge


class Drawn(NamedTuple):
    """n rocks [n, 3] and their `lithology` [n]. Their log (vp, vs, density) [n, 3] are Gaussian
    about `expected` with `covariance` [n, 3, 3], and `logs` is one draw of that."""

    rocks: Tensor
    lithology: Tensor
    expected: Tensor
    covariance: Tensor
    logs: Tensor


@dataclass(frozen=True, eq=False)
class Unit:
    """A lithology with its own `model`; None is the host, whose model is the simulator's.

    A share `measured` of its draws comes from `mixtures`, and the rest from the model's prior and
    residual. `zone` is the zone whose own rock model this is. Only a `reservoir` is given fluids
    that it did not show.
    """

    lithology: int = SAND
    model: Simulator | None = None
    measured: float = 0.0
    mixtures: MeasuredRocks | None = None
    zone: int | None = None
    reservoir: bool = True


@dataclass(frozen=True, eq=False)
class Geology:
    """`shares` [1 + zones, units] are those in the field and then in each zone."""

    units: tuple[Unit, ...] = (Unit(),)
    shares: Tensor = torch.ones(2, 1)  # noqa: RUF009 (never changed)
    places: Places = UNDIVIDED
    compaction: Compaction | None = None

    def draw(self, host: Simulator, cells: Tensor, generator: Generator) -> Drawn:
        """One rock for each of `cells` [n], as `Places.cells` numbers them."""
        bands = self.places.bands.shape[1]
        zones, below, band = cells // (2 * bands), cells // bands % 2 == 1, cells % bands
        measured = torch.tensor([unit.measured for unit in self.units])
        ways = self.shares[..., None] * torch.stack([1 - measured, measured], -1)
        source = pick(ways.flatten(1), zones, generator)
        rows, parts = [], []
        for k in source.bincount().nonzero()[:, 0].tolist():
            rows.append(own := (source == k).nonzero()[:, 0])
            unit = self.units[k // 2]
            mixtures = unit.mixtures if k % 2 else None
            where = zones[own], below[own]
            parts.append(self._draw(unit, unit.model or host, mixtures, *where, generator))
        drawn = parts[0]
        if len(parts) > 1:
            order = torch.empty_like(cells).scatter_(0, torch.cat(rows), torch.arange(len(cells)))
            drawn = Drawn(*(torch.cat(values)[order] for values in zip(*parts, strict=True)))
        if self.compaction is None:
            return drawn
        top, base = self.compaction.spans[0]
        depth = top + (base - top) * (band + torch.rand(len(band), generator=generator)) / bands
        trend = self.compaction.factors(depth, drawn.rocks[:, 1]).log().T
        return drawn._replace(expected=drawn.expected + trend, logs=drawn.logs + trend)

    def _draw(
        self,
        unit: Unit,
        model: Simulator,
        mixtures: MeasuredRocks | None,
        zones: Tensor,
        below: Tensor,
        generator: Generator,
    ) -> Drawn:
        prior, count = model.prior, len(zones)
        seen = prior.seen if isinstance(prior, WellPrior) else None
        if mixtures:
            rocks, misfit, roots = mixtures.draw(zones, generator)
            if seen and unit.reservoir:
                rocks[:, 2] = unseen_fluid(rocks, seen.unseen_fluid, seen.buckles, generator)
        elif isinstance(prior, WellPrior):
            rocks = prior.draw(count, generator, zones)
        else:
            rocks = prior.draw(count, generator)

        if unit.reservoir and self.places.contact.any():
            trapped = torch.tensor([False, *self.places.contact.tolist()])[zones]
            trapped &= (rocks[:, 2] == 1) & (rocks[:, 1] < SHALE_CLAY)
            trapped &= torch.rand(count, generator=generator) < _FILLED
            filled = charged(rocks, seen.buckles if seen else BUCKLES, generator)
            rocks[:, 2] = torch.where(trapped, filled, rocks[:, 2])
        rocks[:, 2].masked_fill_(below | torch.tensor([False, *self.places.dry.tolist()])[zones], 1)

        lithology = torch.full((count,), unit.lithology)
        lithology.masked_fill_((rocks[:, 1] > SHALE_CLAY) & (unit.lithology == SAND), SHALE)
        if not mixtures:
            return Drawn(rocks, lithology, *model.respond(rocks, generator))
        expected = model.log_elastic(rocks, generator) + misfit.T
        scatter = (roots * torch.randn(count, 1, 3, generator=generator)).sum(-1)
        return Drawn(rocks, lithology, expected, roots @ roots.mT, expected + scatter)
