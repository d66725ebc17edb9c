"""The choice of kernels and width by validation (Shahraeeni et al. 2012, table 1)."""

import logging
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import Any, TypeVar

import torch
from torch import nn

from rockcast.errors import InputError
from rockcast.io.atomic import write_text
from rockcast.training.data import Batch, Simulations
from rockcast.training.loop import ranks
from rockcast.training.mixture import train_mixture
from rockcast.training.plan import Plan

log = logging.getLogger(__name__)
Network = TypeVar("Network", bound=nn.Module)


def fit_mixture(
    build: Callable[..., Network],
    data: Simulations,
    plan: Plan,
    *,
    steps: int,
    learning_rate: float,
    candidates: Mapping[str, Sequence[int]],
    at_wells: Callable[[], Batch | None],
) -> Network:
    """Train `build()`, or under `select`, the best `build(**choice)` among `candidates`.

    Each candidate trains for a tenth of the steps and is scored on the batch `at_wells()`, or on
    held-out simulations if that is None. The winner carries on from its short run.
    """
    if plan.trainer.get("devices") != 1 and not plan.trainer.get("max_steps"):
        # Each rank draws a whole batch, so fewer steps see as many simulations. Adam's rate grows
        # with the root of the batch (Malladi et al. 2022), here at most twofold.
        count = ranks(plan)
        steps, learning_rate = max(steps // count, 1), learning_rate * min(count**0.5, 2)
    steps = plan.length(steps)

    def seeded(choice: Mapping[str, int]) -> Network:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(plan.seed)
            return build(**choice)

    if not plan.selecting:
        network = seeded({})
        train_mixture(network, data, plan, steps, learning_rate)
        return network

    lists: list[Any] = [v if isinstance(v, list) else [v] for v in candidates.values()]
    choices = [dict(zip(candidates, values, strict=True)) for values in product(*lists)]
    if not choices:
        raise InputError("method.candidates has an empty list. Give at least one value for each.")
    wells, networks, rows = at_wells(), [], []
    for choice in choices:
        network, name = seeded(choice), "_".join(f"{key}{value}" for key, value in choice.items())
        train_mixture(network, data, plan, max(steps // 10, 1), learning_rate, name)
        simulated = _loss(network, data.validation)
        networks.append(network)
        rows.append(
            {
                **choice,
                "weights": sum(parameter.numel() for parameter in network.parameters()),
                "simulation_loss": simulated,
                "validation_loss": simulated if wells is None else _loss(network, wells),
            }
        )
    best = min(range(len(rows)), key=lambda i: rows[i]["validation_loss"])
    _tabulate(rows, best, "simulations" if wells is None else "wells", plan)
    train_mixture(networks[best], data, plan, steps, learning_rate)
    return networks[best]


@torch.no_grad()
def _loss(network: nn.Module, batch: Batch) -> float:
    """Mean negative log likelihood. Where some targets are missing, the others count singly."""
    known = batch[0].isfinite()
    joint, marginals = network(*batch[1:]).log_densities(batch[0].nan_to_num(0.1))
    scores = torch.where(known.all(-1), joint, (marginals * known).sum(-1))
    return -float(scores[known.any(-1)].mean())


def _tabulate(rows: list[dict[str, float]], best: int, basis: str, plan: Plan) -> None:
    table = [[*rows[0], "scored_on", "chosen"]]
    for i, row in enumerate(rows):
        figures = [f"{v:.4f}" if isinstance(v, float) else str(v) for v in row.values()]
        table.append([*figures, basis, "yes" if i == best else "no"])
    log.info("\n".join("".join(cell.rjust(16) for cell in line) for line in table))
    if plan.out is not None:
        write_text(plan.out / "selection.csv", "".join(",".join(line) + "\n" for line in table))
