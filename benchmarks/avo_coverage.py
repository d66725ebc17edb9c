"""How often the 90 % intervals of the AVO methods hold the truth, on a field drawn from a prior.

Rock properties are Gaussian about a trend, and correlated in time. They go through a rock model
with scatter, Zoeppritz's equations and noise. The methods are told none of this: they fit prior,
rock and noise at the wells, as on any field. Only traces without a well are scored.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import torch

from rockcast.cli.config import configure
from rockcast.experiments.smeaheia import INTERVAL, write_field
from rockcast.field.block import Block
from rockcast.geostats.covariance import Covariance
from rockcast.geostats.fields import gaussian_field
from rockcast.names import ATTRIBUTES, ELASTIC, TARGETS
from rockcast.physics.elastic import Elastic, attributes
from rockcast.physics.rock import Rock
from rockcast.posterior.scores import compare, score
from rockcast.workflow.job import open_study

RUNS = (
    ("method=bayesian_avo",),
    ("method=cca",),
    ("method=linearized",),
    ("method=linearized", "method.iterations=3"),
    ("method=mdn", "method.steps=3000"),
)
VERTICAL = Covariance(gaussian=0.5, gaussian_range=24, exponential=0.5, exponential_range=40)


def simulate(traces: int, samples: int, seed: int = 0) -> dict[str, np.ndarray]:
    """Properties and attributes [1, traces, samples], and the `background_` of each."""
    normal = gaussian_field(
        [samples], [VERTICAL], INTERVAL, count=(6, 1, traces), seed=seed
    ).double()
    depth = torch.linspace(-1, 1, samples).expand(1, traces, -1).double()
    trend = torch.stack([0.2 - 0.02 * depth, 0.35 + 0.05 * depth, 0.55 + 0.05 * depth])
    mixing = torch.tensor([[0.035, 0, 0], [-0.05, 0.09, 0], [-0.05, 0.04, 0.12]]).double()
    rocks = (trend + torch.einsum("ij,j...->i...", mixing, normal[:3])).clamp(0.005, 0.995)
    rock = Rock("nur")
    elastic = Elastic(*(torch.stack(rock(*rocks)) * (0.01 * normal[3:]).exp()))
    model = dict(zip(TARGETS, rocks, strict=True))
    model |= dict(zip(ATTRIBUTES, attributes(elastic, ATTRIBUTES).unbind(-1), strict=True))
    smooth = zip((*TARGETS, *ELASTIC), (*trend, *rock(*trend)), strict=True)
    model |= {f"background_{name}": values for name, values in smooth}
    return {name: values.numpy() for name, values in model.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traces", type=int, default=200)
    parser.add_argument("--wells", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    wells, model = options.wells, simulate(options.wells + options.traces, 250, options.seed)
    truth = {name: values[0, wells:] for name, values in model.items()}
    print(f"{'Synthetic':<42}{'target':<18}{'correlation':>12}{'coverage, %':>13}{'wanted':>10}")
    with tempfile.TemporaryDirectory() as folder:
        path = write_field(Path(folder), model, range(wells), noise=0.5, seed=options.seed)
        study = open_study(configure(f"field={path}"))
        for words in RUNS:
            method = study.fit(configure(*words).method)
            block = Block.read(study.wells().survey(method.inputs), slice(wells, None))
            found = compare(method.predict(block), truth, place="", axis=block.time, axis_label="")
            for target in method.targets:
                scores = score([found], target)
                figures = f"{scores['correlation']:>12.3f}{100 * scores['coverage90']:>13.1f}"
                print(f"{' '.join(words):<42}{target:<18}{figures}{'88 to 92':>10}", flush=True)


if __name__ == "__main__":
    main()
