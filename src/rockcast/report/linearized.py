"""Figures of a linearized petrophysical inversion."""

import numpy as np
import torch
from matplotlib.figure import Figure

from rockcast.methods.avo.fitting import columns
from rockcast.methods.linearized.constituents import SIX
from rockcast.methods.linearized.model import Linearized, rocks_of
from rockcast.methods.study import Study
from rockcast.names import TARGETS
from rockcast.report.style import COLOURS, figure, label, plain
from rockcast.seismic.tie.tied_well import TiedWell

_LABELS = (
    *("Matrix K, GPa", "Matrix μ, GPa", "Matrix ρ, g/cm3"),
    *("Fluid K, GPa", "Fluid ρ, g/cm3", label("porosity")),
)
_Z90 = 1.645


def figures(method: Linearized, study: Study) -> dict[str, Figure]:
    """The six parameters and the accuracy of the linearization, at the best-logged tied well."""
    names = [name for name in TARGETS if name in method.targets]
    logged = {
        well: columns(well.curves, names).isfinite().all(1).numpy() for well in study.seismic.wells
    }
    well = max(logged, key=lambda well: logged[well].sum(), default=None)
    if well is None or not logged[well].any():
        return {}
    six = method.constituents.six(rocks_of(well.curves, names, method.typical))
    first, last = np.flatnonzero(logged[well])[[0, -1]]
    part = slice(first, last + 1)
    axis = "Depth, m" if method.inversion.acquisition.domain == "depth" else "Time, ms"
    return {
        "linearized_parameters": _parameters(method, well, six, part, axis),
        "linearized_forward": _forward(method, well, six, part, axis),
    }


def _parameters(
    method: Linearized, well: TiedWell, six: torch.Tensor, part: slice, axis_label: str
) -> Figure:
    """Lang and Grana 2018, figures 7 and 10."""
    assert well.block is not None
    loc, covariance, _ = method.six(well.block)
    reach = _Z90 * covariance.diagonal(dim1=-2, dim2=-1).clamp_min(0).sqrt()
    curves = (loc - reach, loc, loc + reach, method.prior_mean(well.block))
    low, mean, high, prior = (method.constituents.clamp(x)[0, part] for x in curves)
    time = well.time[part]
    made, (axes,) = figure(1, len(SIX), (12, 5.5), sharey=True)
    for i, axis in enumerate(axes):
        axis.fill_betweenx(time, low[:, i], high[:, i], color=COLOURS[0], alpha=0.2, label="90 %")
        axis.plot(six[part, i], time, color="black", linewidth=1, label="Logs")
        axis.plot(prior[:, i], time, color=COLOURS[1], linestyle="--", label="Prior mean")
        axis.plot(mean[:, i], time, color=COLOURS[0], label="Posterior median")
        axis.set_xlabel(_LABELS[i])
    axes[0].set_ylabel(axis_label)
    axes[0].invert_yaxis()
    made.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    made.suptitle(f"{plain(well.name)}, a training well: the six parameters")
    return made


def _forward(
    method: Linearized, well: TiedWell, six: torch.Tensor, part: slice, axis_label: str
) -> Figure:
    """Lang and Grana 2018, figure 5: stacks from the petrophysical logs, exact and linearized."""
    inversion, rock = method.inversion, method.constituents
    acquisition = inversion.acquisition
    known = six[six.isfinite().all(1)]
    nearest = (six.isfinite().all(1).cumsum(0) - 1).clamp_min(0)  # gaps reflect nothing
    six = rock.clamp(known[nearest])
    jacobian = method.refine.jacobian.float()
    linear = inversion.response((six @ jacobian.T).T[None])[0]
    exact = acquisition(rock.elastic(six))
    assert well.block is not None
    recorded, time = acquisition.stacks(well.block)[0], well.time[part]
    shown = np.unique(np.linspace(0, len(exact) - 1, 6).round().astype(int))
    made, (axes,) = figure(1, len(shown), (max(2 * len(shown), 7), 5.5), sharey=True)
    for axis, i in zip(axes, shown, strict=True):
        axis.plot(recorded[i, part], time, color=COLOURS[-1], linewidth=1, label="Recorded")
        axis.plot(exact[i, part], time, color="black", label="Rock model and Zoeppritz")
        axis.plot(linear[i, part], time, color=COLOURS[1], linestyle="--", label="Linearized")
        low, high = acquisition.angles[i]
        axis.set_xlabel(f"{low:g}°" if low == high else f"{low:g} to {high:g}°")
    axes[0].set_ylabel(axis_label)
    axes[0].invert_yaxis()
    made.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    made.suptitle(f"{plain(well.name)}: stacks from the petrophysical logs")
    return made
