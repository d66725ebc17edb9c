"""The pictures that TensorBoard shows while a mixture network trains."""

from collections.abc import Sequence

import torch
from matplotlib.figure import Figure
from torch import Tensor

from rockcast.names import QUANTITIES
from rockcast.posterior.mixture import Mixture


def calibration_figure(targets: Sequence[str], ranks: Tensor) -> Figure:
    """Histograms of the truth's rank [n, targets] in its posterior, flat when calibrated."""
    figure = Figure(figsize=(3 * len(targets), 2.6), layout="constrained")
    for i, axes in enumerate(figure.subplots(1, len(targets), squeeze=False)[0]):
        axes.hist(ranks[:, i].cpu(), bins=20, range=(0, 1), density=True, histtype="stepfilled")
        axes.axhline(1, color="black")
        axes.set(title=QUANTITIES[targets[i]].label, xlabel="Rank of the truth")
    return figure


def posterior_figure(mixture: Mixture, truth: Tensor) -> Figure:
    """Marginal posteriors of a few simulations, each with its truth as a dashed line."""
    count = len(mixture.targets)
    draws = mixture.sample(4000, torch.Generator(truth.device).manual_seed(0))
    # Of a whole trace, the middle sample is shown.
    draws = draws.reshape(len(draws), len(truth), -1, count).cpu()
    truth = truth.reshape(len(truth), -1, count).cpu()
    middle = truth.shape[1] // 2
    figure = Figure(figsize=(3 * count, 2.6), layout="constrained")
    for i, axes in enumerate(figure.subplots(1, count, squeeze=False)[0]):
        for case in range(len(truth)):
            style = {"color": f"C{case}"}
            axes.hist(draws[:, case, middle, i], bins=40, density=True, histtype="step", **style)
            axes.axvline(truth[case, middle, i].item(), linestyle="--", **style)
        axes.set(xlabel=QUANTITIES[mixture.targets[i]].label, yticks=[])
    return figure
