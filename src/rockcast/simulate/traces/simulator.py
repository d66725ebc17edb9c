"""Simulated traces: pseudo-wells seen through a survey that is known only as well as it is tied."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Generator, Tensor

from rockcast.names import QUANTITIES, TARGETS
from rockcast.numerics import dominant_period
from rockcast.physics.elastic import Elastic, attributes
from rockcast.physics.seismic import stack_reflectivity
from rockcast.physics.wavelets import convolve, delay, rotate_phase
from rockcast.seismic.acquisition import Acquisition
from rockcast.simulate.traces.background import Smoothing
from rockcast.simulate.traces.pseudo_wells import PseudoWells

NOISE_SPREAD = 0.45
"""Of the logarithm of the noise level that the network is told, about that at the ties."""
_UNTOLD_NOISE = 0.2
_SHORTEST = 12


class Traces(NamedTuple):
    """`targets` [count, samples, targets], `stacks` [count, stacks, samples], `background` [count,
    names, samples] (attributes in logarithms), and `conditions` [count, 2]: the logarithm of the
    noise level over that at the ties, and the background's kriging variance."""

    targets: Tensor
    stacks: Tensor
    background: Tensor
    conditions: Tensor


class WaveletUncertainty(NamedTuple):
    """Standard deviations of a wavelet's phase in degrees, of the logarithms of its length and of
    its scale, and of the farthest stack's residual moveout in samples."""

    phase: float
    stretch: float
    scale: float
    moveout: float

    @classmethod
    def of(cls, acquisition: Acquisition, times: float = 1.0) -> "WaveletUncertainty":
        """Each would cause about half the misfit of the ties, which bounds how wrong it can be."""
        misfit = float((acquisition.noise / acquisition.amplitude).mean())
        error = times * min(max(misfit / 2, 0.03), 0.25)
        return cls(
            math.degrees(error),
            error / 3,
            error / 1.5,
            error * dominant_period(acquisition.wavelets) / 6,
        )


@dataclass(frozen=True, eq=False)
class TraceSimulator:
    """Traces of `samples` samples, cut from an earth that goes on above and below them.

    `typical_distance` is the background's mean kriging variance over the survey.
    """

    targets: tuple[str, ...]
    wells: PseudoWells
    acquisition: Acquisition
    smoothing: Smoothing
    uncertainty: WaveletUncertainty
    samples: int
    typical_distance: float

    def mixed(self, count: int, generator: Generator) -> Traces:
        """Like `draw`, but one time in four shorter, as windows between horizons are."""
        short, share = torch.rand(2, generator=generator).tolist()
        shorter = round(min(_SHORTEST, self.samples) * (1 - share) + self.samples * share)
        return self.draw(count, generator, shorter if short < 0.25 else None)

    @torch.no_grad()
    def draw(self, count: int, generator: Generator, samples: int | None = None) -> Traces:
        samples = samples or self.samples
        wavelets = self.acquisition.wavelets
        margin = min(wavelets.shape[1] // 2, math.ceil(dominant_period(wavelets)))
        margin = max(margin, min(round(0.5 / self.smoothing.cutoff), self.samples // 3))
        window = slice(margin, margin + samples)
        known, residuals = self.wells.draw(count, samples + 2 * margin, generator)

        # Kriged backgrounds hold the wells' fluids. Far from the wells the truth may have others.
        place, fluid = torch.rand(2, count, generator=generator)
        distance = (2 * self.typical_distance * place).clamp_max(1)
        if self.typical_distance > 1e-3:
            distance = torch.where(torch.arange(count) % 4 == 0, place, distance)
        other = fluid < self.wells.seen.unseen_fluid * (distance + 0.2).clamp_max(1)
        rocks = known.clone()
        rocks[:, other] = self.wells.other_fluid(known[:, other], generator)
        elastic = self.wells.elastic(rocks, residuals)
        logs = self._logs(rocks, elastic)
        if other.any() and self.smoothing.kriged.any():
            beds = known[:, other], residuals[:, other]
            as_drilled = self._logs(beds[0], self.wells.elastic(*beds))
            logs[other] = as_drilled.where(self.smoothing.kriged[:, None], logs[other])
        background = self.smoothing(logs, distance, generator)[..., window]
        for row, name in zip(background.unbind(1), self.smoothing.names, strict=True):
            if name in TARGETS:
                row.clamp_(*QUANTITIES[name][2:])

        reflectivity = stack_reflectivity(elastic, self.acquisition.angles)
        stacks = convolve(reflectivity, self._wavelets(count, generator))[..., window]
        noise, level = self._noise(count, samples, generator)
        targets = rocks[[TARGETS.index(name) for name in self.targets]][..., window]
        conditions = torch.stack([level, distance], 1)
        return Traces(targets.permute(1, 2, 0).contiguous(), stacks + noise, background, conditions)

    def _logs(self, rocks: Tensor, elastic: Elastic) -> Tensor:
        rows = [
            rocks[TARGETS.index(name)]
            if name in TARGETS
            else attributes(elastic, [name])[..., 0].log()
            for name in self.smoothing.names
        ]
        return torch.stack(rows, 1)

    def _wavelets(self, count: int, generator: Generator) -> Tensor:
        """[count, stacks, taps]. Most of each error is common to the stacks of a trace."""
        tied, angles = self.acquisition.wavelets, torch.tensor(self.acquisition.angles).mean(1)
        stacks, taps = tied.shape
        common = torch.randn(4, count, 1, generator=generator)
        own = torch.randn(4, count, stacks, generator=generator)
        phase, stretch, scale, moveout = 0.95 * common + 0.3 * own
        lag = torch.arange(taps) - taps // 2 - 0.5
        read_at = lag / (self.uncertainty.stretch * stretch[..., None]).exp()
        wavelets = (torch.sinc(read_at[..., None] - lag) @ tied[..., None])[..., 0]
        wavelets = rotate_phase(wavelets, self.uncertainty.phase * phase)
        far = (angles / angles.max().clamp_min(1)) ** 2
        wavelets = delay(wavelets, self.uncertainty.moveout * far * moveout)
        return wavelets * (self.uncertainty.scale * scale[..., None]).exp()

    def _noise(self, count: int, samples: int, generator: Generator) -> tuple[Tensor, Tensor]:
        """The ties' noise with a share made white or band-limited, and the level that is told."""
        acquisition = self.acquisition
        told, untold = torch.randn(2, count, 1, 1, generator=generator)
        shares = torch.rand(3, count, 1, 1, generator=generator) ** 3
        shares[0] += 1
        shape = len(acquisition.noise), samples + acquisition.wavelets.shape[1]
        white, banded = torch.randn(2, count, *shape, generator=generator)
        band = acquisition.wavelets / acquisition.wavelets.norm(dim=1, keepdim=True)
        middle = slice(band.shape[1] // 2, band.shape[1] // 2 + samples)
        others = torch.stack([white, convolve(banded, band)])[..., middle]
        like_ties = acquisition.draw_noise(count, samples, generator)
        kinds = torch.cat([like_ties[None], others * acquisition.noise[:, None]])
        noise = ((shares / shares.sum(0)).sqrt() * kinds).sum(0)
        level = NOISE_SPREAD * told
        return noise * (level + _UNTOLD_NOISE * untold).exp(), level.flatten()
