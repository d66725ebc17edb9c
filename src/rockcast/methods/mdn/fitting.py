"""Fitting `method=mdn`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch

from rockcast.errors import InputError
from rockcast.methods.base import Method
from rockcast.methods.domain import Domain
from rockcast.methods.mdn.model import MDN
from rockcast.methods.mdn.stacks import AvoMDN, InvertedAttributes
from rockcast.methods.mdn.stacks_fitting import behind_inversion
from rockcast.methods.study import Study
from rockcast.methods.zoning import Zoning
from rockcast.names import LITHOLOGIES
from rockcast.simulate.sets import read_set
from rockcast.simulate.simulator import Simulator
from rockcast.training.data import Batch, Draw, Resample, Simulations, stream
from rockcast.training.selection import fit_mixture

EXAMPLES = 100_000
VALIDATION = 10_000
_ATOM = 1e-3  # the share of pure clay that is worth a point mass


def fit(study: Study, **settings: Any) -> Method:
    """Train on a stored set, on the study's simulator, or behind an AVO inversion of its stacks."""
    if path := study.config.data.path:
        return _fit_stored(study, path, settings)
    if study.from_stacks:
        inversion, inverted = behind_inversion(study)
        return AvoMDN(inversion, train_network(study, inverted.source, inverted, **settings))
    return train_network(study, study.setup.simulator, **settings)


@dataclass(frozen=True, eq=False)
class _Examples:
    """A `Draw` of targets, inputs, places, and lithologies among those that the simulator lists."""

    simulator: Simulator
    inverted: InvertedAttributes | None

    def __call__(self, count: int, generator: torch.Generator) -> Batch:
        places = self.simulator.geology.places.draw(count, generator)
        drawn = self.simulator.draw_at(places, generator)
        targets, inputs = self.simulator.observe(drawn, generator)
        if self.inverted:
            inputs = self.inverted.invert(inputs, generator)
        listed = torch.tensor([name in self.simulator.lithologies for name in LITHOLOGIES])
        return targets, inputs, places, (listed.cumsum(0) - 1)[drawn.lithology]


def train_network(
    study: Study, simulator: Simulator, inverted: InvertedAttributes | None = None, **settings: Any
) -> MDN:
    """With mdn.yaml's settings, on the simulator's attributes or those `inverted` from them."""
    draw = _Examples(simulator, inverted)
    examples = draw(EXAMPLES, stream(study.seed, 0))
    settings |= {
        "zoning": Zoning.of(study.field, study.setup),
        "lithologies": simulator.lithologies,
    }
    names = (simulator.targets, simulator.inputs)
    validation = tuple(part[:VALIDATION] for part in examples)
    return _train(study, *names, draw, examples, validation, **settings)


def _fit_stored(study: Study, path: Path, settings: Mapping[str, Any]) -> MDN:
    stored = read_set(path)
    rows = (torch.as_tensor(stored.target_values), torch.as_tensor(stored.input_values))
    held = min(len(rows[0]) // 10, VALIDATION)
    if held < 10:
        raise InputError(f"{path}: {len(rows[0])} samples are too few. Raise data.size.")
    training = tuple(part[held:] for part in rows)
    examples = tuple(part[:EXAMPLES] for part in training)
    validation = tuple(part[:held] for part in rows)
    names = (stored.targets, stored.inputs)
    return _train(study, *names, Resample(training), examples, validation, **settings)


def _train(
    study: Study,
    targets: Sequence[str],
    inputs: Sequence[str],
    draw: Draw,
    examples: Batch,
    validation: Batch,
    *,
    steps: int,
    batch_size: int,
    learning_rate: float,
    candidates: Mapping[str, Sequence[int]],
    **shape: Any,
) -> MDN:
    domain = Domain.fit(examples[1])
    shape["any_atom"] = "clay" in targets and bool(
        (examples[0][:, targets.index("clay")] == 1).float().mean() > _ATOM
    )

    def build(**choice: Any) -> MDN:
        network = MDN(targets, inputs, **(shape | choice))
        network.domain = domain
        network.head.adapt(examples[0])
        return network

    return fit_mixture(
        build,
        Simulations(draw, validation, batch_size, study.seed),
        study.training,
        steps=steps,
        learning_rate=learning_rate,
        candidates=candidates,
        at_wells=lambda: _well_samples(study, targets, inputs, domain),
    )


def _well_samples(
    study: Study, targets: Sequence[str], inputs: Sequence[str], domain: Domain
) -> Batch | None:
    """The wells' upscaled samples that have every input and some target."""
    field = study.field
    tables = [well.samples(field.upscale) for well in field.wells] if field else []
    rows = [
        np.stack(np.broadcast_arrays(*(table.get(name, np.nan) for name in (*targets, *inputs))), 1)
        for table in tables
        if set(inputs) <= set(table)
    ]
    values = torch.from_numpy(np.concatenate([np.empty((0, len(targets) + len(inputs))), *rows]))
    truth, data = values.float().split([len(targets), len(inputs)], 1)
    usable = data.isfinite().all(1) & truth.isfinite().any(1)
    return (truth[usable], domain.clamp(data[usable])) if usable.any() else None
