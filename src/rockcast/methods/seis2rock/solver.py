"""The regularised post-stack solve (equation 12 of Corrales et al. 2023), coupled laterally.

For one target it finds the departure x from the background m₀ that minimises

    ½‖G x - b‖² + ½ damping ‖x‖² + ½ anchor ‖S x‖² + sparsity ‖x‖₁ + R,  low ≤ m₀ + x ≤ high

G is the wavelet times a forward difference, and S keeps the frequencies below the seismic band.

    Laplacian:        R = ½ vertical ‖∂ₜ² x‖² + ½ lateral ‖(∂ᵢ² + ∂ⱼ²) x‖²
    total variation:  R = vertical ‖∂ₜ m‖₁ + lateral (‖∂ᵢ m‖₁ + ‖∂ⱼ m‖₁),  m = m₀ + x

The normal equations are a vertical matrix plus a lateral one, so the eigenvectors of the first and
a cosine transform solve them exactly. Gaps in the data make that a preconditioner for conjugate
gradients. Bounds and L1 terms repeat the solve within ADMM.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from rockcast.methods.seis2rock.lattice import Lattice, add_adjoint
from rockcast.physics.wavelets import convolution_matrix, convolve

ITERATIONS = 40  # of ADMM
TOLERANCE = 1e-4  # of conjugate gradients, relative to the first residual
_MOST_STEPS = 300
_RELAXATION = 1.8  # the top of the usual range of over-relaxation, 1.5 to 1.8
_JUMP = 0.3  # ADMM's threshold for a step in the model, in standard deviations of a target


class Weights(NamedTuple):
    """The weights of the objective."""

    damping: float
    anchor: float
    vertical: float
    lateral: float
    sparsity: float = 0.0


class Band:
    """What a wavelet does to a log, scaled so that the best-seen frequency has a gain of 1.

    `period` is the dominant one, in samples. `margin` is how far the wavelet reaches: the model
    is longer than the data by that much at both ends, as reflectors just outside a window show
    within it.
    """

    def __init__(self, wavelet: Tensor) -> None:
        wavelet = wavelet.detach().cpu().double()
        size = 8 * len(wavelet)
        self.cycles = torch.fft.rfftfreq(size, dtype=torch.float64)
        amplitude = torch.fft.rfft(wavelet, size).abs()
        self.wavelet = wavelet / (amplitude * 2 * (math.pi * self.cycles).sin()).max()
        self.period = float((amplitude**2).sum() / (amplitude**2 * self.cycles).sum())
        lag = (torch.arange(len(wavelet)) - len(wavelet) // 2).abs()
        self.margin = int(lag[wavelet.abs() > 2e-3 * wavelet.abs().max()].max()) + 1

    def reflectivity(self, logs: Tensor) -> Tensor:
        """G applied to logs [..., samples] that stay constant beyond their ends."""
        return convolve(pad(logs.diff(), (0, 1)), self.wavelet)

    def operator(self, samples: int) -> Tensor:
        """G [samples, samples + 2 margin], in float64."""
        size = samples + 2 * self.margin
        rows = convolution_matrix(self.wavelet, size)[self.margin : -self.margin, :-1]
        return pad(rows, (1, 0)) - pad(rows, (0, 1))

    def low_pass(self, samples: int) -> Tensor:
        """S, square: a Gaussian that halves a quarter of the dominant frequency."""
        index = torch.arange(samples + 2 * self.margin, dtype=torch.float64)
        return (-0.5 * ((index[:, None] - index) / (0.75 * self.period)) ** 2).softmax(1)


class PostStackSolver:
    """The solve for traces of `samples` samples; building it costs an eigendecomposition."""

    def __init__(self, band: Band, samples: int, weights: Weights, total_variation: bool) -> None:
        self.band, self.weights, self.total_variation = band, weights, total_variation
        operator, low_pass = band.operator(samples), band.low_pass(samples)
        rough = torch.eye(len(low_pass), dtype=torch.float64)
        rough = rough.diff(n=1 if total_variation else 2, dim=0)
        self.stiffness = 1 / _JUMP if total_variation else 1.0
        matrix = operator.T @ operator + weights.anchor * (low_pass.T @ low_pass)
        matrix += self.stiffness * weights.vertical * (rough.T @ rough)
        values, vectors = torch.linalg.eigh(matrix)
        self.modes = values.clamp_min(0) + weights.damping, vectors, operator @ vectors

    def __call__(
        self,
        data: Tensor,
        background: Tensor,
        bounds: tuple[Tensor, Tensor] | None = None,
        *,
        iterations: int = ITERATIONS,
        tolerance: float = TOLERANCE,
    ) -> Tensor:
        """The departure x, for b = `data` [..., rows, columns, samples].

        NaN in `data` is missing. `background` has the same shape and is finite; `bounds` broadcast
        against it. Differentiable in all three.
        """
        margin = self.band.margin
        system = _NormalEquations(self, data, tolerance)
        if bounds is None and not self.total_variation and not self.weights.sparsity:
            return system.solve()[..., margin:-margin]
        background = _extend(background, margin)
        limits = bounds and (_extend(bounds[0], margin), _extend(bounds[1], margin))
        return self._split(system, background, limits, iterations)[..., margin:-margin]

    def _split(
        self,
        system: "_NormalEquations",
        background: Tensor,
        bounds: tuple[Tensor, Tensor] | None,
        iterations: int,
    ) -> Tensor:
        """ADMM in Douglas-Rachford form: one running variable for each non-smooth term."""
        lattice = system.lattice
        damping, _, vertical, lateral, sparsity = self.weights
        stiffness = {}
        if self.total_variation:
            stiffness = {-1: vertical / _JUMP, **dict.fromkeys(lattice.axes, lateral / _JUMP)}
        holding = (2 * damping + 0.3 * vertical / _JUMP) if self.total_variation else 5 * damping
        holding = holding + sparsity / _JUMP if bounds or sparsity else 0.0

        def allowed(model: Tensor) -> Tensor:
            if sparsity:
                model = model - (model - background).clamp(-sparsity / holding, sparsity / holding)
            return model if bounds is None else model.clamp(*bounds)

        slopes = {axis: lattice.difference(background, axis) for axis in stiffness}
        model = background + system.solve()
        jumps = {axis: lattice.difference(model, axis) for axis in stiffness}
        free = model
        system.stiffen(holding)
        for _ in range(iterations):
            inside = allowed(free)
            pull = holding * (2 * inside - free - background)
            kept = {axis: jump - jump.clamp(-_JUMP, _JUMP) for axis, jump in jumps.items()}
            for axis, jump in jumps.items():
                add_adjoint(pull, stiffness[axis] * (2 * kept[axis] - jump - slopes[axis]), axis)
            model = background + system.solve(pull)
            free = torch.add(free, model - inside, alpha=_RELAXATION)
            for axis, jump in jumps.items():
                step = lattice.difference(model, axis) - kept[axis]
                jumps[axis] = torch.add(jump, step, alpha=_RELAXATION)
        return (allowed(free) if holding else model) - background


class _NormalEquations:
    """The normal equations of one block, in the vertical eigenvectors' coordinates.

    There, rounding errors stay small beside each mode, so float32 is enough for tiny weights.
    """

    def __init__(self, solver: PostStackSolver, data: Tensor, tolerance: float) -> None:
        self.values, self.vectors, self.seen = (part.to(data) for part in solver.modes)
        self.present, self.gaps = _missing(data)
        self.lattice, self.tolerance = Lattice(data, self.present), tolerance
        self.power = 1 if solver.total_variation else 2
        self.lateral = solver.stiffness * solver.weights.lateral
        self.known = data.nan_to_num() @ self.seen
        self.solution, self.product = torch.zeros_like(self.known), torch.zeros_like(self.known)
        self.stiffen(0.0)

    def stiffen(self, amount: float) -> None:
        """Add a multiple of the identity to the matrix."""
        self.values = self.values + amount
        self.product = self.product + amount * self.solution
        self.gain = 1 / (self.values + self.lateral * self.lattice.eigenvalues**self.power)

    def solve(self, pull: Tensor | None = None) -> Tensor:
        """The departure, with `pull` added to the right-hand side.

        With a pull and gaps, it only takes two steps from the last solution: ADMM needs no more.
        """
        wanted = self.known if pull is None else self.known + pull @ self.vectors
        if self.present is None and self.gaps is None:
            self.solution = self.lattice.filter(wanted, self.gain)
        else:
            wanted = wanted if self.present is None else wanted * self.present
            self._descend(wanted, _MOST_STEPS if pull is None else 2)
        return self.solution @ self.vectors.T

    def _descend(self, wanted: Tensor, steps: int) -> None:
        """Preconditioned conjugate gradients. `product` is the matrix times `solution`."""
        direction = torch.zeros_like(wanted)
        for step in range(steps):
            residual = wanted - self.product
            guess = self.lattice.filter(residual, self.gain)
            size = _dot(residual, guess)
            if step == 0:
                first = last = size
            elif steps == _MOST_STEPS and (size <= self.tolerance**2 * first).all():
                return
            direction, last = guess + size / last * direction, size
            image = self._apply(direction)
            length = size / _dot(direction, image)
            self.solution = self.solution + length * direction
            self.product = self.product + length * image

    def _apply(self, modes: Tensor) -> Tensor:
        rough = modes
        for _ in range(self.power):
            rough = self.lattice.laplacian(rough)
        image = self.values * modes + self.lateral * rough
        if self.gaps is None:
            return image
        return image - (self.gaps * (modes @ self.seen.T)) @ self.seen


def _missing(data: Tensor) -> tuple[Tensor | None, Tensor | None]:
    """Which traces have data, and which of their samples have none; None where all is there."""
    live = data.isfinite()
    present = live.any(-1, keepdim=True)
    gaps = present & ~live
    return None if present.all() else present.to(data), gaps.to(data) if gaps.any() else None


def _dot(first: Tensor, second: Tensor) -> Tensor:
    return (first * second).sum((-3, -2, -1), keepdim=True).clamp_min(1e-18)


def _extend(values: Tensor, margin: int) -> Tensor:
    """With the first and last samples repeated, unless there is only one."""
    if values.shape[-1] == 1:
        return values
    ends = (end.expand(*end.shape[:-1], margin) for end in (values[..., :1], values[..., -1:]))
    return torch.cat([next(ends), values, next(ends)], -1)
