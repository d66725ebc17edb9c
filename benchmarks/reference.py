"""Accuracy, training time and speed on the reference problem, beside sbi and Monte Carlo.

Synthetic. sbi trains for as long as `mdn` did.

The error is the mean absolute difference of mean, std, q10, q50 and q90 from the exact posterior
at 300 points, in prior standard deviations. Needs the public data and the `bench` extra.
"""

import argparse
import contextlib
import io
import tempfile
from time import perf_counter

import numpy as np
import torch

from rockcast.cli.config import configure
from rockcast.experiments.data import data_folder
from rockcast.names import TARGETS
from rockcast.posterior.ensemble import Ensemble
from rockcast.workflow.job import open_study

PRIOR_STD = dict(zip(TARGETS, (0.0825, 0.2357, 0.2995), strict=True))


def ours(name):
    study = open_study(configure("experiment=reference", f"method={name}"))
    return study.fit().at


def sbi_mdn(pairs, seconds):
    """sbi's MDN with its defaults, summarised from 2,000 draws a point.

    It trains for whole epochs until `seconds` have passed, and keeps its best weights.
    """
    from sbi.inference import NPE
    from sbi.utils import BoxUniform

    class Timed(NPE):
        def _converged(self, *arguments):
            super()._converged(*arguments)  # notes the best weights so far
            if late := perf_counter() > end:
                self._neural_net.load_state_dict(self._best_model_state_dict)
            return late

    simulator = open_study(configure("experiment=reference")).setup.simulator
    torch.manual_seed(0)
    end = perf_counter() + seconds
    targets, inputs = simulator.draw(pairs, torch.Generator().manual_seed(0))
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        prior = BoxUniform(torch.zeros(3), torch.tensor([0.35, 1, 1]))
        trainer = Timed(prior, density_estimator="mdn", show_progress_bars=False)
        with contextlib.redirect_stdout(io.StringIO()):
            trainer.append_simulations(targets, inputs)
            network = trainer.train(training_batch_size=1024, stop_after_epochs=10**6)
    return lambda values: Ensemble(TARGETS, network.sample((2000,), condition=values))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sbi-pairs", type=int, default=300_000, help="0 leaves sbi out")
    pairs = parser.parse_args().sbi_pairs
    exact = np.genfromtxt(data_folder() / "reference" / "posterior.csv", delimiter=",", names=True)
    points = torch.tensor(np.stack([exact["p_impedance"], exact["s_impedance"]], 1)).float()
    rivals = [("mdn", ours, "mdn", 100), ("mdn_paper", ours, "mdn_paper", 100)]
    rivals += [("monte_carlo", ours, "monte_carlo", 1)]
    seconds = {}
    if pairs:
        rivals.append(("sbi", lambda count: sbi_mdn(count, seconds["mdn"]), pairs, 3))
    print(f"{'':12}{'error':>8}{'fit, s':>8}{'samples/s':>11}   (target for mdn: 0.008 in 120 s)")
    for name, fit, argument, repeats in rivals:
        start = perf_counter()
        posterior = fit(argument)
        fitted = perf_counter()
        seconds[name] = fitted - start
        with torch.no_grad():
            summary = posterior(points.repeat(repeats, 1)).summary()
        rate = repeats * len(points) / (perf_counter() - fitted)
        error = np.mean(
            [
                np.abs(values[: len(points)] - exact[key]).mean()
                / PRIOR_STD[key.rpartition("_")[0]]
                for key, values in summary.items()
            ]
        )
        print(f"{name:12}{error:8.4f}{seconds[name]:8.0f}{rate:11,.0f}", flush=True)


if __name__ == "__main__":
    main()
