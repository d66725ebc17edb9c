"""From log scale to seismic scale. Depth or time is the last axis."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from rockcast.physics.elastic import Elastic

_GAP = 5.0
"""A step this many times longer than the steps around it is a gap between logging runs."""


def running_mean(
    values: Tensor, depth: Tensor, window: float, weights: Tensor | None = None
) -> Tensor:
    """The thickness-weighted mean over `window`, centred on each sample of rising `depth[n]`.

    Each sample is a layer that reaches halfway to its neighbours. NaN stays NaN, and a window stops
    at a NaN or a gap in depth, as it does at the ends. `weights` multiply the thicknesses: weight
    saturation by porosity to keep the volume of water. Where they are all 0 the plain mean is used.
    """
    if weights is not None:
        values = torch.where(weights.isfinite(), values, torch.nan)
        weights = torch.where(values.isfinite(), weights, torch.nan)
        total = running_mean(weights, depth, window)
        weighted = running_mean(values * weights, depth, window) / total.clamp(min=1e-12)
        return torch.where(total > 1e-9, weighted, running_mean(values, depth, window))
    if window <= 0 or values.shape[-1] < 2:
        return values
    if not (values.is_cpu or values.is_meta):  # running sums need float64, which a GPU may lack
        return running_mean(values.cpu(), depth.cpu(), window).to(values.device)
    depth = depth.double()
    top, base, gap = _layers(depth)
    live = values.isfinite()
    joined = live[..., 1:] & live[..., :-1] & ~gap
    run_top = torch.where(pad(joined, (1, 0)), -torch.inf, top).cummax(-1).values
    run_base = torch.where(pad(joined, (0, 1)), torch.inf, base).flip(-1).cummin(-1).values.flip(-1)
    low, high = run_top.clamp(min=depth - window / 2), run_base.clamp(max=depth + window / 2)

    filled = torch.where(live, values, 0).double()
    above = pad((filled * (base - top)).cumsum(-1), (1, 0))

    def integral(to: Tensor) -> Tensor:
        layer = (torch.searchsorted(top, to.contiguous(), right=True) - 1).clamp(min=0)
        return above.gather(-1, layer) + filled.gather(-1, layer) * (to - top[layer])

    mean = (integral(high) - integral(low)) / (high - low).clamp(min=1e-30)
    return torch.where(live & (high > low), mean.to(values.dtype), values)


def _layers(depth: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Top and base of each sample's layer, and which steps between samples are gaps."""
    step = depth.diff()
    around = pad(step[None], (3, 3), mode="reflect" if len(step) > 3 else "replicate")[0]
    usual = around.unfold(0, 7, 1).median(-1).values
    gap = (step > _GAP * usual) & (usual > 0)
    half = torch.where(gap, usual, step) / 2
    return depth - torch.cat([half[:1], half]), depth + torch.cat([half, half[-1:]]), gap


def backus(elastic: Elastic, depth: Tensor, window: float) -> Elastic:
    """Backus's average at normal incidence: harmonic in ρVp² and ρVs², arithmetic in density.

    A log without shear still gives Vp and density.
    """
    density = elastic.density

    def velocity(v: Tensor) -> Tensor:
        compliance = running_mean(1 / (density * v**2), depth, window)
        mass = running_mean(torch.where(v.isfinite(), density, torch.nan), depth, window)
        return (compliance * mass).rsqrt()

    return Elastic(velocity(elastic.vp), velocity(elastic.vs), running_mean(density, depth, window))


def upscale_impedance(impedance: Tensor, time: Tensor, window: float) -> Tensor:
    """Backus's average for a log in time: sqrt(Σ Z / Σ 1/Z) (Bosch et al. 2009, equation 16)."""
    return (
        running_mean(impedance, time, window) / running_mean(1 / impedance, time, window)
    ).sqrt()
