"""Markov-chain Monte Carlo for all chains of all traces at once. Axes as in `Problem`.

A proposal rotates the unknowns towards a fresh prior draw, which leaves the prior unchanged, so
that only the seismic data can reject it. The rotation is cut into leaps, between which the gradient
of the misfit steers it (Hamiltonian Monte Carlo on a Gaussian measure). That lets it go most of a
right angle, where an unsteered one is accepted only for a degree or two.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from rockcast.methods.geostatistical.problem import Problem

_ACCEPTANCE = 0.75  # within the efficient range of Hamiltonian Monte Carlo, 0.6 to 0.9
_TURN = 1.4  # radians a proposal; a right angle would forget the prior draw entirely
_MOST_LEAPS = 80


class Chains(NamedTuple):
    """`factors` [draws, chains, T, F, N] after warm-up; χ² per datum from the start,
    [iterations + 1, chains, T]; and the `acceptance` rate [chains, T]."""

    factors: Tensor
    misfit: Tensor
    acceptance: Tensor


class _State(NamedTuple):
    z: Tensor
    chi_squared: Tensor
    gradient: Tensor


def sample(
    problem: Problem,
    chains: int,
    warmup: int,
    draws: int,
    generator: torch.Generator,
    thin: int = 1,
) -> Chains:
    """Start each chain from its own prior draw, adapt its step in `warmup`, then hold it fixed."""
    like = problem.mean

    def normal() -> Tensor:
        return like.new_empty(chains, *like.shape).normal_(generator=generator)

    def uniform() -> Tensor:
        return like.new_empty(chains, len(like)).uniform_(generator=generator)

    state = _at(problem, normal())
    log_step = torch.full_like(state.chi_squared, math.log(0.03))
    settled, accepted = log_step, torch.zeros_like(log_step)
    kept, misfits = [], [state.chi_squared]
    for iteration in range(warmup + draws * thin):
        leaps = min(math.ceil(_TURN / log_step.median().exp().item()), _MOST_LEAPS)
        # Steps vary, so that no chain resonates or stays stuck where the misfit is steep.
        step = log_step.exp().clamp(max=2 / leaps) * (0.6 + 0.6 * uniform())
        proposal, probability = _propose(problem, state, normal(), step, leaps)
        accept = uniform() < probability
        whole = accept[..., None, None]
        state = _State(*map(torch.where, (whole, accept, whole), proposal, state))
        misfits.append(state.chi_squared)
        if iteration < warmup:
            gain = 1.5 / math.sqrt(iteration + 4)
            log_step = (log_step + gain * (probability - _ACCEPTANCE)).clamp(max=math.log(_TURN))
            settled = settled.lerp(log_step, min(1, 4 / (iteration + 1)))
            if iteration == warmup - 1:  # a trace's chains share what they have learnt
                log_step = settled.mean(0).expand_as(settled)
        else:
            accepted += accept
            if (iteration - warmup + 1) % thin == 0:
                kept.append(problem.factors(state.z))
    return Chains(
        torch.stack(kept), torch.stack(misfits) / problem.count, accepted / (draws * thin)
    )


def _at(problem: Problem, z: Tensor) -> _State:
    with torch.inference_mode(False), torch.enable_grad():
        z = z.detach().requires_grad_()
        chi_squared = problem.chi_squared(z)
        (gradient,) = torch.autograd.grad(chi_squared.sum() / 2, z)
    return _State(z.detach(), chi_squared.detach(), gradient)


def _propose(
    problem: Problem, start: _State, velocity: Tensor, step: Tensor, leaps: int
) -> tuple[_State, Tensor]:
    """The end of a trajectory, and Metropolis's probability of accepting it."""

    def energy(state: _State, velocity: Tensor) -> Tensor:
        return (state.chi_squared + (state.z**2 + velocity**2).sum((-2, -1))) / 2

    before, state = energy(start, velocity), start
    step = step[..., None, None]
    cos, sin = step.cos(), step.sin()
    for leap in range(leaps):
        velocity = velocity.addcmul(step, state.gradient, value=-1 if leap else -0.5)
        z = (cos * state.z).addcmul_(sin, velocity)
        velocity.mul_(cos).addcmul_(sin, state.z, value=-1)
        state = _at(problem, z)
    after = energy(state, velocity - step / 2 * state.gradient)
    return state, (before - after).clamp(max=0).exp().nan_to_num(0)


def r_hat(draws: Tensor) -> Tensor:
    """Split R-hat of `draws` [draws, chains, ...]: √(total variance / that within half-chains)."""
    within, total = _variances(_halves(draws))
    return (total / within).sqrt()


def effective_size(draws: Tensor) -> Tensor:
    """How many independent draws `draws` [draws, chains, ...] are worth.

    Autocorrelations of the half-chains are summed by Geyer's initial monotone sequence.
    """
    halves = _halves(draws)
    length, count = len(halves), len(halves) * halves.shape[1]
    within, total = _variances(halves)
    power = torch.fft.rfft(halves - halves.mean(0), 2 * length, dim=0).abs().square().mean(1)
    covariance = torch.fft.irfft(power, dim=0)[: length - length % 2] / (length - 1)
    pairs = (1 - (within - covariance) / total).unflatten(0, (-1, 2)).sum(1)
    return count / (2 * pairs.clamp(min=0).cummin(0).values.sum(0) - 1).clamp(min=1)


def _halves(draws: Tensor) -> Tensor:
    half = len(draws) // 2
    return torch.cat([draws[:half], draws[-half:]], 1)


def _variances(chains: Tensor) -> tuple[Tensor, Tensor]:
    within = chains.var(0).mean(0) + 1e-20
    return within, within * (1 - 1 / len(chains)) + chains.mean(0).var(0)
