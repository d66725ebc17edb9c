"""Pseudo-wells: logs in time that might be found at a given place on the survey."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Generator, Tensor

from rockcast.calibration.prior import WET, SeenRocks
from rockcast.physics.elastic import Elastic
from rockcast.simulate.simulator import Simulator
from rockcast.simulate.traces.beds import Beds
from rockcast.simulate.traces.fluids import Fluids
from rockcast.simulate.traces.layering import Layering, Place
from rockcast.simulate.traces.scatter import Scatter

_LEAST_VP_VS = 1.3
_ATHY = 2000.0
"""Two-way ms in which porosity falls by a factor e: 3 km, between Sclater and Christie's (1980)
2.0 km for shale and 3.7 km for sand."""


class Logs(NamedTuple):
    """`rocks` [3, traces, samples] are `names.TARGETS`; `lithology` indexes `names.LITHOLOGIES`."""

    rocks: Tensor
    elastic: Elastic
    lithology: Tensor


@dataclass(frozen=True, eq=False)
class PseudoWells:
    """Each bed keeps the elastic logs that were measured in it. Rock physics gives only how they
    change with its porosity, clay and fluid.

    `values` [rock models, beds, 6] are the beds' targets, and what each model misses of their log
    vp, vs and density. `compaction` [2, groups] is each group's loss of porosity with burial, in
    units of `_ATHY`, and its standard deviation.
    """

    layering: Layering
    fluids: Fluids
    scatter: Scatter
    simulator: Simulator
    values: np.ndarray
    max_porosity: float
    compaction: np.ndarray

    @classmethod
    def fit(cls, layering: Layering, fluids: Fluids, simulator: Simulator, seen: SeenRocks) -> Self:
        beds, values = layering.beds, []
        known = np.isfinite(beds.elastic)
        rocks = torch.from_numpy(beds.rocks).float().T
        for model in _models(simulator):
            modelled = _log_elastic(model, beds, np.arange(len(beds)), rocks, {})
            values.append(
                np.c_[beds.rocks, np.where(known, beds.elastic - modelled.T.numpy(), np.nan)]
            )
        scatter = Scatter.fit(beds, values[0], simulator.residual, seen.unseen_rock)
        most = max(seen.max_porosity, float(beds.rocks[:, 0].max()))
        rates = _compaction(beds, scatter.group, fluids.ms_per_unit)
        return cls(layering, fluids, scatter, simulator, np.array(values, np.float32), most, rates)

    def draw(
        self, place: Place, time: np.ndarray, generator: Generator, shared: Collection[str] = ()
    ) -> Logs:
        """At `time` [traces, samples]. The traces have in common one draw of what `shared` names
        among "rock", "prior" and "contact"."""
        random = np.random.default_rng(int(torch.randint(2**62, (), generator=generator)))
        beds, count = self.layering.beds, len(time)
        bed = self.layering.draw(place, random)
        size = np.minimum(place.distance, 1)
        common = "prior" in shared, "rock" in shared
        values = self.scatter.draw(self.values[0][bed], bed, size, random, common)

        burial = (time - beds.time[bed]) * beds.hung[bed] * self.fluids.ms_per_unit
        rate, error = self.compaction
        rates = (rate + error * random.standard_normal((count, 1))).clip(0, 2)
        compaction = np.exp(-burial / _ATHY * np.take_along_axis(rates, self.scatter.group[bed], 1))
        saturation = self.fluids.draw(bed, place, time, random, "contact" in shared)
        logged = beds.rocks[bed]
        blurred = np.abs(saturation + (values[..., 2] - logged[..., 2]) * (logged[..., 2] < WET))
        unchanged = np.abs(saturation - logged[..., 2]) < 0.1
        rocks = np.stack(
            [
                np.abs(values[..., 0]) * compaction,
                np.where(logged[..., 1] < 1, np.abs(values[..., 1]), 1),
                np.where(saturation < WET, np.where(unchanged, blurred, saturation), 1),
            ]
        )
        highest = np.array([self.max_porosity, 1, 1])[:, None, None]
        rocks = np.minimum(rocks, highest)
        elastic = self._elastic(bed, rocks, values[..., 3:], generator, "rock" in shared)
        # What was imputed is uncertain although the elastic logs are not.
        rocks[:2] += np.moveaxis(self.scatter.imputation_error(bed, random), -1, 0)
        rocks = np.minimum(np.abs(rocks), highest)
        return Logs(torch.from_numpy(rocks).float(), elastic, torch.from_numpy(beds.lithology[bed]))

    def _elastic(
        self,
        bed: np.ndarray,
        rocks: np.ndarray,
        missed: np.ndarray,
        generator: Generator,
        shared: bool,
    ) -> Elastic:
        """Each trace has one of the rival rock models, and its own nuisance parameters."""
        models, logs = _models(self.simulator), torch.empty(3, *bed.shape)
        shares = torch.tensor([0.0, *(share for share, _ in self.simulator.others)])
        shares[0] = (1 - shares.sum()).clamp_min(1e-3)
        choice = torch.multinomial(shares, 1 if shared else len(bed), True, generator=generator)
        for k in choice.unique().tolist():
            traces = (choice.expand(len(bed)) == k).numpy()
            drawn = models[k].nuisance.draw(1 if shared else int(traces.sum()), generator)
            nuisance = {name: value[:, None] for name, value in drawn.items()}
            own = torch.from_numpy(rocks[:, traces]).float()
            change = np.nan_to_num(self.values[k, :, 3:] - self.values[0, :, 3:])[bed[traces]]
            logs[:, traces] = _log_elastic(
                models[k], self.layering.beds, bed[traces], own, nuisance
            ) + torch.from_numpy(missed[traces] + change).movedim(-1, 0)
        vp, vs, density = logs.exp()
        return Elastic(vp, vs.minimum(vp / _LEAST_VP_VS), density)


def _compaction(beds: Beds, group: np.ndarray, ms_per_unit: float) -> np.ndarray:
    """Athy's law for each group, by Bayesian regression of log porosity on time about 1 ± 0.6.

    Five samples count as one, as beds are thick.
    """
    found = []
    for k in range(group.max() + 1):
        rows = (group == k) & beds.hung
        x, y = -beds.time[rows] * ms_per_unit / _ATHY, np.log(beds.rocks[rows, 0] + 0.01)
        x, y = (values - values.sum() / max(len(values), 1) for values in (x, y))
        noise = 5 * (y @ y + 0.1) / max(len(y), 1)
        precision = x @ x / noise + 0.6**-2
        found.append(((x @ y / noise + 0.6**-2) / precision, precision**-0.5))
    return np.array(found).T


def _models(simulator: Simulator) -> list[Simulator]:
    return [simulator, *(other for _, other in simulator.others)]


def _log_elastic(
    model: Simulator, beds: Beds, bed: np.ndarray, rocks: Tensor, nuisance: dict[str, Tensor]
) -> Tensor:
    lithology, zone = torch.from_numpy(beds.lithology[bed]), torch.from_numpy(beds.zone[bed])
    return torch.stack(
        model.elastic_of(lithology, rocks[0], rocks[1], rocks[2], zone, None, **nuisance)
    ).log()
