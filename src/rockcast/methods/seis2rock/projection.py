"""From angles to band-limited petrophysical reflectivities: equations 9 to 12 of the paper."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor, nn

from rockcast.physics.wavelets import convolve

MOST_FUNCTIONS = 8  # the paper uses 6; reflectivity has only three strong ones
_USEFUL = 0.05  # the least filter factor for which a basis function is kept


class Equaliser(nn.Module):
    """Gives all stacks one `wavelet`, as the method assumes, and noise of about unit size.

    `filters` [stacks, taps] have a single tap when the wavelets differ only in scale.
    """

    filters: Tensor
    wavelet: Tensor

    def __init__(self, filters: Tensor, wavelet: Tensor) -> None:
        super().__init__()
        self.register_buffer("filters", filters.float())
        self.register_buffer("wavelet", wavelet.float())

    @classmethod
    def design(cls, wavelets: Tensor, noise: Tensor) -> Self:
        """The common wavelet is zero-phase, and as weak at each frequency as the weakest stack's.

        So no stack has its noise boosted where its own wavelet is poor.
        """
        shapes = wavelets.double() / wavelets.norm(dim=1, keepdim=True)
        if ((shapes @ shapes[0]).abs() > 1 - 1e-5).all():
            return cls(1 / noise[:, None], shapes[0])
        half = wavelets.shape[1] - 1
        size = 8 * half + 1
        spectra = torch.fft.rfft(
            nn.functional.pad(shapes, (0, size - half - 1)).roll(-half // 2, 1)
        )
        power = spectra.abs() ** 2 + 1e-4 * spectra.abs().max() ** 2
        common = (spectra.abs() / power).mean(0) / (1 / power).mean(0)
        series = torch.fft.irfft(torch.cat([common * spectra.conj() / power, common[None]]), size)
        series = series.roll(half, 1)[:, : 2 * half + 1]
        return cls(series[:-1] / noise[:, None], series[-1])

    def forward(self, stacks: Tensor) -> Tensor:
        """[..., stacks, samples], with NaN left where it is."""
        if self.filters.shape[1] == 1:
            return stacks * self.filters
        return convolve(stacks.nan_to_num(), self.filters).masked_fill(stacks.isnan(), torch.nan)


class Projection(nn.Module):
    """The basis functions F [stacks, p], and `back` [targets, p], which is (H_pᵀ W R̃)ᵀ.

    `doubt` [p] is each function's ratio of noise to signal power at the wells.
    """

    doubt: Tensor

    def __init__(self, basis: Tensor, back: Tensor, doubt: Tensor) -> None:
        super().__init__()
        self.basis, self.back = (nn.Parameter(x.float(), False) for x in (basis, back))
        self.register_buffer("doubt", doubt.float())

    def coefficients(self, departure: Tensor) -> Tensor:
        """C = Fᵀ (D - D_b): [..., samples, p] from [..., stacks, samples].

        A muted angle takes its expected value given the others. With none left, C is 0.
        """
        rows = departure.mT
        live = rows.isfinite()
        found = torch.where(live, rows, 0) @ self.basis
        partial = live.any(-1) & ~live.all(-1)
        if not partial.any():
            return found
        patterns, which = live[partial].unique(dim=0, return_inverse=True)
        seen = torch.einsum("ms,sp,sq->mpq", patterns.to(found), self.basis, self.basis)
        expect = torch.linalg.inv(seen + self.doubt.clamp_min(1e-4).diag())
        completion = ((self.basis.T @ self.basis - seen) @ expect)[which]
        missed = (completion @ found[partial][..., None])[..., 0]
        return found.index_put((partial,), missed, accumulate=True)

    def forward(self, departure: Tensor) -> Tensor:
        """B [targets, ..., samples], NaN where every angle is."""
        reflectivity = (self.coefficients(departure) @ self.back.T).movedim(-1, 0)
        return torch.where(departure.isfinite().any(-2), reflectivity, torch.nan)


@dataclass(frozen=True)
class Basis:
    """The SVD of synthetic gathers at wells, and what back-projection needs of their logs.

    `functions` is [stacks, k]. `power` [k] is the mean square of their coefficients, and `noise`
    [k, k] the covariance of noise in them. `gram` [targets, k, k] and `cross` [targets, k] are mean
    products of the coefficients with themselves and with each target's reflectivity.
    """

    functions: Tensor
    power: Tensor
    noise: Tensor
    gram: Tensor
    cross: Tensor

    @classmethod
    def fit(cls, gathers: Tensor, reflectivity: Tensor, noise: Tensor) -> Self:
        """From D̃ - D̃_b [stacks, n], W R̃ [targets, n] (NaN: no log) and `noise` [stacks, stacks]."""
        gathers, reflectivity = gathers.double(), reflectivity.double()
        functions, singular, _ = torch.linalg.svd(gathers, full_matrices=False)
        functions = functions * (1 - 2 * (functions[:1] < 0))
        coefficients = functions.T @ gathers
        logged = reflectivity.isfinite().double()
        share = logged / logged.sum(1, keepdim=True).clamp_min(1)
        return cls(
            functions,
            (singular**2 / gathers.shape[1]).clamp_min(1e-30),
            functions.T @ noise.double() @ functions,
            (share[:, None] * coefficients) @ coefficients.T,
            (share * reflectivity.nan_to_num()) @ coefficients.T,
        )

    def projection(self, ridge: Tensor, count: int | None = None) -> Projection:
        """Back-projection by ridge regression, the penalty `ridge` [targets] times the noise.

        That scales each function by the filter factor 1 / (1 + ridge × noise / signal), and those
        that add nothing are dropped. A `count` gives the paper's form: that many, undamped.
        """
        ridge, noise_to_signal = ridge.double()[:, None], self.noise.diagonal() / self.power
        if count is None:
            useful = (1 / (1 + ridge * noise_to_signal) > _USEFUL)[:, :MOST_FUNCTIONS]
            counts = (useful * torch.arange(1, useful.shape[1] + 1)).amax(1).clamp_min(1)
        else:
            ridge = torch.zeros_like(ridge)
            counts = torch.full((len(ridge),), min(count, len(self.power)))
        back = torch.zeros(len(counts), int(counts.max()), dtype=torch.float64)
        for i, p in enumerate(counts.tolist()):
            matrix = self.gram[i, :p, :p] + ridge[i] * self.noise[:p, :p]
            jitter = 1e-10 * self.power[:p].diag()
            back[i, :p] = torch.linalg.solve(matrix + jitter, self.cross[i, :p])
        used = back.shape[1]
        return Projection(self.functions[:, :used], back, noise_to_signal[:used].clamp_max(1e12))
