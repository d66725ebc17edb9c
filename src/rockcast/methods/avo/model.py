"""The linear Gaussian model of a trace (Buland and Omre 2003), stationary in time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import torch
from torch import Tensor
from torch.fft import irfft, rfft

from rockcast.geostats.covariance import Covariance
from rockcast.numerics import matrix_root


@dataclass(frozen=True, eq=False)
class LinearModel:
    """d = W A D m + ε, with m and ε Gaussian. Tensors are float64, on the CPU.

    m is the departure of the parameters from their background. A is `weights` [stacks,
    parameters] and W convolves with `wavelets` [stacks, taps]. m is a sum of `priors`: each a
    covariance between parameters, and a correlation in time. ε is a sum of `noises`: each a
    covariance between stacks, and the filters [stacks, taps] that colour it.

    The earth goes on beyond the ends of a window, and its reflections there leak into the data.
    """

    weights: Tensor
    wavelets: Tensor
    interval: float
    priors: Sequence[tuple[Tensor, Covariance]]
    noises: Sequence[tuple[Tensor, Tensor]]

    @property
    def prior(self) -> Tensor:
        """The covariance of m at one sample."""
        return torch.stack([between for between, _ in self.priors]).sum(0)

    def data_covariance(self, n: int) -> Tensor:
        """Of d over `n` samples: [n × stacks, n × stacks], the stack varying fastest."""
        period = 2 * self._period(n)
        response = self._response(period)
        power = response @ self._prior_power(period) @ response.mH
        for between, filters in self.noises:
            colour = _spectrum(filters, period)
            power = power + colour[:, :, None] * between * colour[:, None].conj()
        return _toeplitz(power, n)

    def cross_covariance(self, n: int, outputs: Tensor) -> Tensor:
        """Of d with `outputs` [count, parameters] times m: [n × stacks, n × count]."""
        period = 2 * self._period(n)
        power = self._response(period) @ self._prior_power(period)
        return _toeplitz(power @ outputs.T.to(power), n)

    def draw(
        self, traces: int, n: int, generator: torch.Generator | None, device: Any = "cpu"
    ) -> tuple[Tensor, Tensor]:
        """Random m [traces, n, parameters] and its d [traces, n, stacks], in float32."""
        period = self._period(n)

        def normal(between: Tensor, colour: Tensor) -> Tensor:
            shape = (traces, len(between), period)
            white = torch.randn(shape, generator=generator, device=device)
            return rfft(matrix_root(between).to(white) @ white) * colour.T.to(
                device, torch.complex64
            )

        m = sum(normal(b, _power(c, self.interval, period).sqrt()[:, None]) for b, c in self.priors)
        d = sum(normal(between, _spectrum(filters, period)) for between, filters in self.noises)
        d = d + torch.einsum("fsp,tpf->tsf", self._response(period).to(m), m)
        return irfft(m, period)[..., :n].mT, irfft(d, period)[..., :n].mT

    def state(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {**values, "priors": [(between, c.state()) for between, c in self.priors]}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        priors = [(between, Covariance.from_state(c)) for between, c in state["priors"]]
        return cls(**{**state, "priors": priors})

    def _period(self, n: int) -> int:
        """A length on which circular convolution does not wrap round into `n` samples."""
        reach = max(_reach(vertical) for _, vertical in self.priors)
        taps = max(filters.shape[-1] for filters in [self.wavelets, *(f for _, f in self.noises)])
        return 64 * ((n + taps + int(2 * reach / self.interval)) // 64 + 1)

    def _response(self, period: int) -> Tensor:
        """W A D at each frequency: [frequencies, stacks, parameters]."""
        difference = _spectrum(torch.tensor([[1.0, -1.0, 0.0]]).double(), period)
        return (_spectrum(self.wavelets, period) * difference)[..., None] * self.weights

    def _prior_power(self, period: int) -> Tensor:
        terms = [_power(c, self.interval, period)[:, None, None] * b for b, c in self.priors]
        return torch.stack(terms).sum(0).to(torch.complex128)


def correlated(
    between: Tensor,
    vertical: Covariance,
    interval: float,
    like: Tensor,
    generator: torch.Generator | None,
) -> Tensor:
    """A draw from N(0, `between` ⊗ `vertical`) in the shape of `like`, [traces, n, parameters]."""
    traces, n, count = like.shape
    period = n + int(2 * _reach(vertical) / interval)
    white = torch.randn(traces, count, period, generator=generator, device=like.device)
    series = irfft(rfft(white) * _power(vertical, interval, period).sqrt().to(white), period)
    return series[..., :n].mT @ matrix_root(between).T


def _reach(c: Covariance) -> float:
    return max(c.gaussian_range * (c.gaussian > 0), c.exponential_range * (c.exponential > 0))


def _power(vertical: Covariance, interval: float, period: int) -> Tensor:
    index = torch.arange(period, dtype=torch.float64)
    return rfft(vertical(interval * index.minimum(period - index))).real.clamp_min(0)


def _spectrum(filters: Tensor, period: int) -> Tensor:
    """[frequencies, stacks] of centred `filters` [stacks, taps]."""
    padded = torch.nn.functional.pad(filters, (0, period - filters.shape[-1]))
    return rfft(padded.roll(-(filters.shape[-1] // 2), -1)).T


def _toeplitz(power: Tensor, n: int) -> Tensor:
    """The covariance [n × a, n × b] whose cross-spectrum is `power` [frequencies, a, b]."""
    index = torch.arange(n)
    blocks = irfft(power, dim=0)[index[:, None] - index]
    return blocks.transpose(1, 2).reshape(n * power.shape[1], -1)
