"""Figures of a canonical correlation fit."""

import numpy as np
from matplotlib.figure import Figure

from rockcast.methods.cca.model import CCA, PointCCA
from rockcast.methods.study import Study
from rockcast.report.style import COLOURS, figure


def figures(method: CCA | PointCCA, study: Study) -> dict[str, Figure]:
    """The canonical pairs (Grana et al. 2022, figure 6), beside the validation of the terms."""
    fitted, canonical = method.fitted_to, method.canonical
    u, v = (x.numpy() for x in canonical.variates(fitted.x, fitted.y))
    correlations = canonical.correlations.tolist()
    count = len(correlations) + 1
    made, (axes,) = figure(1, count, (3.2 * count, 3.5))
    for i, (axis, correlation) in enumerate(zip(axes, correlations, strict=False)):
        axis.scatter(u[:, i], v[:, i], s=9, color=COLOURS[0], alpha=0.6, linewidths=0)
        ends = np.array([u[:, i].min(), u[:, i].max()])
        axis.plot(ends, correlation * ends, color=COLOURS[1])
        axis.set(
            title=f"Pair {i + 1}: correlation {correlation:.3f}",
            xlabel=f"U{i + 1}, elastic",
            ylabel=f"V{i + 1}, petrophysical",
        )
    colours = [COLOURS[2] if name == fitted.chosen else COLOURS[-1] for name in fitted.errors]
    bars = axes[-1].bar(list(fitted.errors), list(fitted.errors.values()), 0.6, color=colours)
    axes[-1].bar_label(bars, fmt="%.3f")
    axes[-1].margins(y=0.12)
    axes[-1].set(title=f"Terms used: {fitted.chosen}", ylabel="Validation rms error / spread")
    made.suptitle("Canonical pairs of the training samples")
    return {"cca_pairs": made}
