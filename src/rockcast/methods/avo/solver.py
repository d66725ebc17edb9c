"""The Gaussian posterior of any number of traces of any length, from one factorisation."""

from collections.abc import Callable, Hashable, Iterator
from itertools import groupby
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from rockcast.methods.avo.model import LinearModel

WINDOW = 256
"""Traces up to this long are solved whole; longer ones in overlapping windows."""

_SEAM = 0.005  # the share of the posterior variance that a window may give up
_MOST_ROWS = 4096  # of the data covariance


class GaussianSolver:
    """Posterior of `outputs` [count, parameters] times m (Grana et al. 2022, equations 13, 14).

    With C the covariances, the mean is C_md C_d⁻¹ d and the covariance C_m - C_md C_d⁻¹ C_dm.
    C_d is factorised with time as the slow index. Its leading blocks are then the factors of
    every shorter trace, so windows that follow horizons are exact too.
    """

    def __init__(self, model: LinearModel, outputs: Tensor | None = None) -> None:
        self.model = model
        self.outputs = torch.eye(len(model.prior)).double() if outputs is None else outputs
        self.prior = self.outputs @ model.prior @ self.outputs.T
        self._stacks, self._count = len(model.weights), len(self.outputs)
        self._kept: dict[Hashable, Any] = {}

    def __call__(self, data: Tensor) -> tuple[Tensor, Tensor]:
        """Mean [traces, n, count] and covariance [(traces,) n, count, count] for `data`
        [traces, n, stacks], less the background's response. A null sample gives a null mean."""
        if not data.sum().isnan():
            return self._whole(data)
        live = ~data.sum(-1).isnan()
        if (live.all(1) | ~live.any(1)).all():
            return self._whole(data)
        return self._ragged(data, live)

    def errors(self, live: Tensor, generator: torch.Generator | None) -> Tensor:
        """A draw [traces, n, count] of truth minus posterior mean, given data where `live`."""
        m, data = self.model.draw(len(live), live.shape[1], generator, live.device)
        data = data.contiguous().masked_fill(~live[..., None], torch.nan)
        return m @ self.outputs.T.to(m) - self(data)[0]

    def size(self, n: int) -> int:
        """The window for `n` samples: long enough that more data would change next to nothing."""
        size = WINDOW
        while size < n and 2 * size * self._stacks <= _MOST_ROWS:
            variance = self._gain(size, size, "cpu")[1].diagonal(dim1=-2, dim2=-1)
            if (variance[_margin(size)] <= (1 + _SEAM) * variance[size // 2]).all():
                break
            size *= 2
        return size

    def _whole(self, data: Tensor, size: int | None = None) -> tuple[Tensor, Tensor]:
        traces, n, count = *data.shape[:2], self._count
        size = size or self.size(n)
        gain, covariance = self._gain(size, min(n, size), data.device)
        means, covariances = [], []
        # Windows that keep the same part of themselves go through one product.
        for (first, stop), alike in groupby(windows(n, size), key=lambda window: window[1:]):
            rows = [data[:, start : start + size].flatten(1) for start, _, _ in alike]
            joined = rows[0] if len(rows) == 1 else torch.stack(rows, 1)
            means.append((joined @ gain[:, first * count : stop * count]).flatten(1))
            covariances += [covariance[first:stop]] * len(rows)
        mean = means[0] if len(means) == 1 else torch.cat(means, 1)
        return mean.view(traces, n, count), torch.cat(covariances)

    def _ragged(self, data: Tensor, live: Tensor) -> tuple[Tensor, Tensor]:
        """Each run of live samples by itself: its last window exactly, the rest as `_whole`."""
        traces, n, count = *live.shape, self._count
        trace, first, length = runs(live)
        begin, size = trace * n + first, self.size(int(length.max()))
        rows = data.nan_to_num(0).flatten(0, 1)
        mean = data.new_full((traces * n, count), torch.nan)
        covariance = self.prior.to(data).repeat(traces * n, 1, 1)

        def span(start: Tensor, samples: Tensor) -> tuple[Tensor, Tensor]:
            step = torch.arange(int(samples.max()), device=data.device)
            return (start[:, None] + step).clamp_max(len(rows) - 1), step < samples[:, None]

        if (long := length > size).any():
            index, inside = span(begin[long], length[long])
            means, covariances = self._whole(rows[index], size)
            mean[index[inside]] = means[inside]
            covariance[index[inside]] = covariances.expand(len(index), -1, -1, -1)[inside]
        tail = length.clamp_max(size)
        index, inside = span(begin + length - tail, tail)
        whiten, cross, table = self._causal(size, data.device)
        width = index.shape[1]
        used = width * self._stacks
        innovations = rows[index].flatten(1) @ whiten[:used, :used].T
        innovations *= inside.repeat_interleave(self._stacks, 1)
        means = (innovations @ cross[:used, : width * count]).view(-1, width, count)
        inside[long, : _margin(size)] = False
        mean[index[inside]] = means[inside]
        covariance[index[inside]] = table[tail - 1, :width][inside]
        return mean.view(traces, n, count), covariance.view(traces, n, count, count)

    def _factors(self, size: int) -> tuple[Tensor, Tensor]:
        """L, with L Lᵀ the data covariance, and L⁻¹ times the cross-covariance."""

        def make() -> tuple[Tensor, Tensor]:
            lower = torch.linalg.cholesky(self.model.data_covariance(size))
            cross = self.model.cross_covariance(size, self.outputs)
            return lower, torch.linalg.solve_triangular(lower, cross, upper=False)

        return self._cached(size, make)

    def _gain(self, size: int, n: int, device: Any) -> tuple[Tensor, Tensor]:
        """The matrix from data to mean, and the covariance [n, count, count], for `n` samples."""

        def make() -> tuple[Tensor, ...]:
            lower, cross = self._factors(size)
            used = n * self._stacks
            cross = cross[:used, : n * self._count]
            gain = torch.linalg.solve_triangular(lower[:used, :used].T, cross, upper=True)
            cross = cross.unflatten(1, (n, -1))
            return _float32(device, gain, self.prior - torch.einsum("rna,rnb->nab", cross, cross))

        return self._cached((size, n, str(device)), make)

    def _causal(self, size: int, device: Any) -> tuple[Tensor, Tensor, Tensor]:
        """L⁻¹, the whitened cross-covariance, and the covariance [length - 1, sample, ...]."""

        def make() -> tuple[Tensor, ...]:
            lower, cross = self._factors(size)
            identity = torch.eye(len(lower), dtype=lower.dtype)
            whiten = torch.linalg.solve_triangular(lower, identity, upper=False)
            steps = cross.reshape(size, self._stacks, size, -1)
            explained = torch.einsum("lsna,lsnb->lnab", steps, steps).cumsum(0)
            return _float32(device, whiten, cross, self.prior - explained)

        return self._cached((size, "causal", str(device)), make)

    def _cached(self, key: Hashable, make: Callable[[], Any]) -> Any:
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]


def windows(n: int, size: int) -> Iterator[tuple[int, int, int]]:
    """Where each window starts, and the first and stop of the part of it that is kept."""
    margin, done = _margin(size), 0
    for start in range(0, n - size, size - 2 * margin):
        stop = min(size - margin, n - size + margin - start)
        yield start, done - start, stop
        done = start + stop
    last = max(n - size, 0)
    yield last, done - last, n - last


def runs(live: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Trace, first sample and length of each run of true values in `live` [traces, n]."""
    steps = pad(live.to(torch.int8), (1, 1)).diff()
    trace, first = (steps > 0).nonzero(as_tuple=True)
    return trace, first, (steps < 0).nonzero()[:, 1] - first


def _margin(size: int) -> int:
    return 3 * size // 8


def _float32(device: Any, *matrices: Tensor) -> tuple[Tensor, ...]:
    """In float32, without the subnormal numbers that slow a product down many times."""
    flushed = (x.masked_fill(x.abs() < 1e-20, 0) for x in matrices)
    return tuple(x.float().contiguous().to(device) for x in flushed)
