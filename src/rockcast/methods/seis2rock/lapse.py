"""Time-lapse changes simulated at the wells, since no log shows one.

The baseline's back-projection leans on how the targets vary together from bed to bed, so it would
read a change of fluid as partly one of rock. The change gets its own, learned from these.
"""

from collections.abc import Sequence

import torch
from torch import Tensor

from rockcast.methods.seis2rock.frontend import Frontend
from rockcast.methods.seis2rock.projection import Basis
from rockcast.methods.seis2rock.trials import Trials
from rockcast.methods.seis2rock.wells import Log, rock_logs
from rockcast.methods.study import Study
from rockcast.names import TARGETS
from rockcast.numerics import fill
from rockcast.physics.elastic import Elastic

_CASES = 200
_TRIED = 8
_SWEPT = 0.9  # the water saturation behind a thorough flood
_SOLID = 0.015  # standard deviation of a change in porosity or clay
_MODEL_ERROR = 0.15  # relative error of the rock model's change in each of Vp, Vs and density


def simulate(
    study: Study,
    front: Frontend,
    logs: Sequence[Log],
    noise: Tensor,
    like: Trials,
    generator: torch.Generator,
) -> tuple[Basis, Trials]:
    """The basis of many changes, and a few others to try it on, in patches the size of `like`."""
    before = _stretches(logs, round(6 * front.band.period), generator)
    rows = [TARGETS.index(name) for name in front.names]
    change = torch.zeros_like(before)
    change[rows] = _changes(before, front.band.period, generator)[rows]
    base, later = (
        torch.stack(study.setup.simulator.elastic(*x)) for x in (before, before + change)
    )
    later = base * (later / base) ** (
        1 + _MODEL_ERROR * torch.randn(3, _CASES, 1, generator=generator)
    )
    after, first = front.acquisition.forward(Elastic(*torch.stack([later, base], 1).float()))
    data, truth = front.equaliser(after - first), change[rows] / front.spread[:, None, None]
    reflectivity = front.band.reflectivity(truth[:, _TRIED:]).flatten(1)
    basis = Basis.fit(data[_TRIED:].transpose(0, 1).flatten(1), reflectivity, 2 * noise)

    data = data[:_TRIED, None, None].expand(-1, *like.data.shape[1:3], -1, -1)
    background = torch.zeros(len(rows), *data.shape[:3], data.shape[-1])
    trials = Trials(data, background, None, truth[:, :_TRIED], [basis] * _TRIED)
    return basis, trials.noisier(front, generator, 2**0.5)


def _stretches(logs: Sequence[Log], size: int, generator: torch.Generator) -> Tensor:
    """Porosity, clay and saturation [3, cases, size] around points of reservoir.

    They are drawn by hydrocarbon volume, or by clean pore volume if the wells are wet.
    """
    rock = torch.cat(
        [fill(rock_logs(log.well.curves, len(log.well.time)))[:, log.logged] for log in logs], 1
    )
    porosity, clay, water = rock
    odds = porosity * ((_SWEPT - water).clamp_min(0) + 0.01 * (1 - clay)) + 1e-9
    centres = torch.multinomial(odds, _CASES, replacement=True, generator=generator)
    return rock[:, (centres[:, None] + torch.arange(size) - size // 2).clamp(0, len(odds) - 1)]


def _changes(rock: Tensor, period: float, generator: torch.Generator) -> Tensor:
    """A slab of its own in each property: a flood, or hydrocarbon entering where there is none."""
    _, clay, water = rock
    middle = rock.shape[-1] // 2
    place, thickness, sweep = torch.rand(3, 3, _CASES, 1, generator=generator)
    offset = (torch.arange(rock.shape[-1]) - middle - (place - 0.5) * period).abs()
    slab = offset <= (0.15 + 1.1 * thickness) * period
    wet = water[:, middle, None] >= _SWEPT
    fluid = torch.where(wet, -0.6 * (1 - clay) * water, (_SWEPT - water).clamp_min(0))
    solid = _SOLID * torch.randn(2, _CASES, 1, generator=generator).expand_as(rock[:2])
    change = slab * torch.cat([solid, (fluid * (0.5 + 0.5 * sweep[2]))[None]])
    return (rock + change).clamp(0, 1) - rock
