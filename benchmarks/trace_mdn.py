"""`trace_mdn` on the demo's stacks: training time, calibration and robustness. Synthetic."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

import rockcast
from benchmarks.common import check, command, study, timed
from rockcast.experiments import demo
from rockcast.methods.study import Study
from rockcast.methods.trace_mdn.model import TraceMDN
from rockcast.methods.trace_mdn.simulator import trace_simulator
from rockcast.physics.wavelets import rotate_phase
from rockcast.posterior.scores import compare, rank_coverage, score
from rockcast.seismic.acquisition import Acquisition


def robustness(network: TraceMDN, opened: Study) -> None:
    simulator = trace_simulator(opened)
    tied = simulator.acquisition.state()
    cases = {
        "as trained": ({}, 1),
        "phase off by 20°": ({"wavelets": rotate_phase(tied["wavelets"], 20.0)}, 1),
        "noise doubled": ({"noise": 2 * tied["noise"]}, 1),
        "noise doubled, and told": ({"noise": 2 * tied["noise"]}, 2),
    }
    print("Fresh simulations: CRPS, and coverage of 80 % by rank")
    for case, (changes, told) in cases.items():
        recording = replace(simulator.recording, acquisition=Acquisition.from_state(tied | changes))
        drawn = replace(simulator, recording=recording).draw(
            2000, torch.Generator().manual_seed(99)
        )
        truth, *data, conditions, context, _ = drawn
        conditions[:, 0] += np.log(told)
        logs = dict(zip(network.targets, truth.numpy().transpose(2, 0, 1), strict=True))
        found = compare(
            network(*data, conditions, context), logs, place="", axis=np.zeros(1), axis_label=""
        )
        cells = [
            f"{name} {score([found], name)['crps']:.4f} {rank_coverage(rank, 0.8):.3f}"
            for name, rank in zip(network.targets, found.rank.T, strict=True)
        ]
        print(
            f"  {case:26}{' | '.join(cells)} | "
            f"flagged {network.out_of_distribution(*data).float().mean():.3f}"
        )
        if not changes:
            bins = np.array(
                [np.histogram(rank, 10, (0, 1), density=True)[0] for rank in found.rank.T]
            )
    check("Rank histograms: the bin farthest from flat, %", 100 * np.abs(bins - 1).max(), most=15)


def main(folder: Path) -> None:
    field = demo.build(folder / "field", 0).with_name("stacks.yaml")
    check(
        "Training, whole process, s", timed(command("train", field, f"out={folder}"))[0], most=600
    )
    opened = study(folder, field)
    robustness(rockcast.load(folder / "model.ckpt"), opened)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
