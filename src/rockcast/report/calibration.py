"""Crossplots that show whether a calibration can be trusted."""

from dataclasses import replace

import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from rockcast.calibration.lithology import of_well
from rockcast.calibration.samples import TYPICAL, table
from rockcast.field.field import Field
from rockcast.field.zones import zone_of_rows
from rockcast.names import ATTRIBUTES, LITHOLOGIES, TARGETS
from rockcast.physics.elastic import attributes
from rockcast.report.style import COLOUR_MAPS, COLOURS, figure, label, plain
from rockcast.seismic.zoning import with_horizons
from rockcast.simulate.setup import Setup

_COLUMNS = TARGETS + ATTRIBUTES
_POINTS = 3000
_DRAWS = 100_000
_NAMED = 12  # wells in a legend
_LITHOLOGY_COLOURS = "#f0d060", "#9bb08f", "#7fb8e0", "#101010", "#9a7050", "#b070c0", "#e4e4e4"

Columns = dict[str, np.ndarray]


def figures(setup: Setup, field: Field) -> dict[str, Figure]:
    """The rock model against the wells, and the prior against the wells."""
    wells = {}
    for well in field.wells:
        kinds = of_well(well, field.upscale)[well.inside]
        rows = np.column_stack([table(well, field.upscale, _COLUMNS), kinds])
        rows = rows[np.isfinite(rows[:, :3]).any(1)]
        if len(rows):
            rows = rows[:: len(rows) * len(field.wells) // _POINTS + 1]
            wells[well.name] = dict(zip((*_COLUMNS, "lithology"), rows.T, strict=True))
    if not wells:
        return {}
    pooled = {name: np.concatenate([well[name] for well in wells.values()]) for name in _COLUMNS}
    logged = [name for name in _COLUMNS if np.isfinite(pooled[name]).any()]
    shown = dict.fromkeys((*field.inputs, "p_impedance", "s_impedance", "density"))
    elastic = [name for name in shown if name in logged] or [n for n in logged if n in ATTRIBUTES]
    made = {"calibration_rock": _rock(setup, wells, pooled, elastic[:3])} if elastic else {}
    if setup.simulator.lithologies or len(setup.zones) > 1:
        made["calibration_lithologies"] = _lithologies(setup, field)
    return made | {"calibration_prior": _prior(setup, wells, logged, elastic[:2])}


@torch.no_grad()
def _modelled(
    setup: Setup, name: str, *rocks: np.ndarray | float, kinds: np.ndarray | int = -1
) -> np.ndarray:
    """By the model of each of the lithologies `kinds`; by default the host's."""
    columns = (torch.tensor(np.array(values)) for values in (kinds, *rocks))
    elastic = setup.simulator.elastic_of(*columns)
    return attributes(elastic, [name])[..., 0].numpy()


def _rock(setup: Setup, wells: dict[str, Columns], pooled: Columns, names: list[str]) -> Figure:
    made, axes = figure(2, len(names), (max(4.2 * len(names), 6), 7.6))
    made.suptitle(
        plain(f"Rock model {setup.rock.model.rpartition('/')[2]}, at the wells it was fitted to")
    )
    has_clay = np.isfinite(pooled["clay"]).any()
    shading = {"c": pooled["clay"], "cmap": COLOUR_MAPS["clay"], "vmin": 0, "vmax": 1}
    porosity = np.linspace(0, np.nan_to_num(pooled["porosity"], nan=TYPICAL[0]).max() + 0.02, 50)
    for (top, bottom), name in zip(axes.T, names, strict=True):
        dots = top.scatter(pooled["porosity"], pooled[name], s=4, **(shading if has_clay else {}))
        for clay, style in zip(
            (0, 0.3, 0.6) if has_clay else TYPICAL[1:2], ("-", "--", ":"), strict=False
        ):
            line = _modelled(setup, name, porosity, clay, 1.0)
            top.plot(porosity, line, "k" + style, lw=1, label=f"brine, clay {clay:g}")
        top.set(xlabel=label("porosity"), ylabel=label(name))
        points = {}
        for well, curves in wells.items():
            rocks = [curves[t] for t in TARGETS]
            rocks = [np.nan_to_num(r, nan=usual) for r, usual in zip(rocks, TYPICAL, strict=True)]
            points[well] = _modelled(setup, name, *rocks, kinds=curves["lithology"]), curves[name]
        _dots(bottom, points)
        middle = float(np.nanmedian(pooled[name]))
        bottom.axline((middle, middle), slope=1, color="k", lw=1)
        bottom.set(xlabel=f"Modelled: {label(name)}", ylabel=f"Logged: {label(name)}")
    axes[0, 0].legend(fontsize="small")
    axes[1, 0].legend(fontsize="small", markerscale=3)
    if has_clay:
        made.colorbar(dots, ax=axes[0], label=label("clay"))
    return made


def _prior(
    setup: Setup, wells: dict[str, Columns], logged: list[str], elastic: list[str]
) -> Figure:
    simulator = replace(setup.simulator, targets=TARGETS, inputs=ATTRIBUTES, noise={})
    rows = torch.cat(simulator.draw(_DRAWS, torch.Generator().manual_seed(0)), 1).numpy()
    draws = dict(zip(_COLUMNS, rows.T, strict=True))
    targets = [name for name in TARGETS if name in logged]
    pairs = [(x, y) for i, x in enumerate(targets) for y in targets[i + 1 :]]
    if elastic:
        pairs.append((elastic[0], elastic[1]) if len(elastic) > 1 else (targets[0], elastic[0]))
    made, axes = figure(2, max(len(pairs), len(targets)), (max(3.6 * len(pairs), 6), 6.8))
    made.suptitle("The prior (grey) and the wells")
    for axis, (x, y) in zip(axes[0], pairs, strict=False):
        span = [np.quantile(draws[name], [0.001, 0.999]) + np.array([0, 1e-6]) for name in (x, y)]
        axis.hist2d(draws[x], draws[y], 50, range=span, cmap="Greys", norm=PowerNorm(0.4))
        axis.autoscale()
        _dots(axis, {name: (curves[x], curves[y]) for name, curves in wells.items()})
        axis.set(xlabel=label(x), ylabel=label(y))
    for axis, name in zip(axes[1], targets, strict=False):
        edges = np.linspace(0, draws[name].max() if name == "porosity" else 1, 31)
        axis.hist(draws[name], edges, density=True, color="0.8")
        for i, curves in enumerate(wells.values()):
            if (inside := curves[name][curves[name] <= edges[-1]]).size:
                axis.hist(inside, edges, density=True, histtype="step", color=_colour(i))
        axis.set(xlabel=label(name), ylabel="Probability density")
    for axis in (*axes[0, len(pairs) :], *axes[1, len(targets) :]):
        axis.set_axis_off()
    if pairs:
        axes[0, 0].legend(fontsize="small", markerscale=3)
    return made


def _lithologies(setup: Setup, field: Field) -> Figure:
    """A column for each well, so that the user can check what was found."""
    wells = field.wells[:_NAMED]
    made, axes = figure(1, len(wells), (max(1.3 * len(wells) + 2, 6), 6))
    made.suptitle("Lithologies and zone boundaries")
    for axis, well in zip(axes[0], wells, strict=True):
        kinds, depth = of_well(well, field.upscale)[well.inside], well.index[well.inside]
        zone = zone_of_rows(with_horizons(well, field), setup.zones.surfaces)[well.inside]
        for kind, colour in enumerate(_LITHOLOGY_COLOURS):
            axis.fill_betweenx(depth, 0, 1, where=kinds == kind, step="mid", color=colour, lw=0.3)
        for row in np.flatnonzero(np.diff(zone)) + 1:
            axis.axhline(depth[row], color="tab:red", lw=1)
            axis.text(
                0.03, depth[row], plain(setup.zones.names[zone[row]]), va="top", size="x-small"
            )
        axis.set(title=plain(well.name), xticks=[], xlim=(0, 1), ylim=(depth[-1], depth[0]))
    axes[0, 0].set_ylabel("Time, ms" if wells[0].depth is None else "Measured depth, m")
    patches = [Patch(color=colour) for colour in _LITHOLOGY_COLOURS]
    made.legend(
        patches, [name.replace("_", " ") for name in LITHOLOGIES], loc="outside right center"
    )
    return made


def _dots(axis: Axes, points: dict[str, tuple[np.ndarray, np.ndarray]]) -> None:
    for i, (name, (x, y)) in enumerate(points.items()):
        axis.scatter(x, y, s=3, lw=0, color=_colour(i), label=plain(name) if i < _NAMED else None)


def _colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]
