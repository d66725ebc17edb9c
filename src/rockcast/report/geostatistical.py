"""Figures of the geostatistical method, at three traces ever farther from the wells."""

import numpy as np
from matplotlib.figure import Figure

from rockcast.field.block import Block
from rockcast.methods.geostatistical.model import Geostatistical
from rockcast.methods.geostatistical.solver import Solution
from rockcast.methods.study import Study
from rockcast.report.style import COLOURS, figure, label, plain

_SEARCHED = 200  # traces looked at, to find live ones


def figures(method: Geostatistical, study: Study) -> dict[str, Figure]:
    """Cumulative probabilities (figure 8 of Bosch et al. 2009) and misfit curves (their 6)."""
    block, titles = _traces(method, study)
    time, solution = method.solve(block)
    made = {
        "geostatistical_probability": _probability(method, study, block, titles, time, solution)
    }
    if method.use_seismic:
        made["geostatistical_misfit"] = _misfit(method, titles, solution)
    return made


def _traces(method: Geostatistical, study: Study) -> tuple[Block, list[str]]:
    """The live traces nearest to a well, a third of the way out, and most of the way."""
    field, wells = study.wells(), study.seismic.wells
    survey = field.survey([*method.inputs, *(f"truth_{name}" for name in field.spec.truth)])
    heads = np.array([(np.median(w.inline), np.median(w.crossline)) for w in wells]).reshape(-1, 2)
    at_wells = [survey.nearest(inline=round(i), crossline=round(c)) for i, c in heads]
    traces = np.union1d(np.linspace(0, len(survey) - 1, _SEARCHED), at_wells).astype(int)
    traces = np.unique(traces)
    live = method.acquisition.stacks(Block.read(survey, traces)).isfinite().flatten(1).any(1)
    traces = traces[live.numpy()] if live.any() else traces
    places = method.structure.positions(survey.inline[traces], survey.crossline[traces])
    origins = method.structure.positions(*heads.T) if wells else places[:1]
    distances = np.linalg.norm(places[:, None] - origins, axis=-1)
    away = distances.min(1)
    chosen = dict.fromkeys(
        int(np.abs(away - share * away.max()).argmin()) for share in (0, 0.2, 0.65)
    )
    block = Block.read(survey, traces[list(chosen)], study.seed)
    titles = [
        f"Inline {inline}, crossline {crossline}"
        + (f"\n{away[i]:.0f} m from {plain(wells[distances[i].argmin()].name)}" if wells else "")
        for i, inline, crossline in zip(chosen, block.inline, block.crossline, strict=True)
    ]
    return block, titles


def _probability(
    method: Geostatistical,
    study: Study,
    block: Block,
    titles: list[str],
    time: np.ndarray,
    solution: Solution,
) -> Figure:
    names, draws = method.transform.names, solution.draws.cpu().numpy()
    size = 3.2 * len(titles) + 1.5, 3.0 * len(names) + 0.6
    made, axes = figure(len(names), len(titles), size, sharey=True, sharex="row")
    for row, name in enumerate(names):
        low, high = np.quantile(draws[:, :, row], [0.001, 0.999])
        values = np.linspace(low, high, 120) + np.linspace(-0.03, 0.03, 120) * (high - low + 1e-3)
        for column, axis in enumerate(axes[row]):
            own = draws[:, column, row]
            below = np.stack([(own <= value).mean(0) for value in values], 1)
            mesh = axis.pcolormesh(
                values, time, below, cmap="Spectral_r", vmin=0, vmax=1, alpha=0.75
            )
            axis.plot(own.mean(0), time, color="white", linewidth=1.5, label="Posterior mean")
            for what, at, known in _known(study, block, column, name):
                axis.plot(known, at, color="black", linewidth=0.9, label=what)
            axis.set(xlabel=label(name), xlim=values[[0, -1]], ylim=time[[-1, 0]])
        axes[row, 0].set_ylabel("Depth, m" if method.acquisition.domain == "depth" else "Time, ms")
    for axis, title in zip(axes[0], titles, strict=True):
        axis.set_title(title, fontsize="medium")
        axis.legend(loc="lower right", fontsize="x-small", facecolor="0.75")
    made.colorbar(mesh, ax=axes, shrink=0.5, label="Probability of a value no greater")
    return made


def _known(
    study: Study, block: Block, trace: int, name: str
) -> list[tuple[str, np.ndarray, np.ndarray]]:
    """The log of a well on this trace, or else the truth cube, if there is either."""
    for well in study.seismic.wells:
        here = np.round([np.median(well.inline), np.median(well.crossline)])
        if tuple(here) == (block.inline[trace], block.crossline[trace]) and name in well.fine:
            return [("Log", well.fine_time, well.fine[name])]
    cube = block.data.get(f"truth_{name}")
    return [] if cube is None else [("Truth", block.time, cube[trace].numpy())]


def _misfit(method: Geostatistical, titles: list[str], solution: Solution) -> Figure:
    made, axes = figure(1, len(titles), (3.4 * len(titles) + 0.6, 3.8), sharey=True)
    for trace, (axis, title) in enumerate(zip(axes[0], titles, strict=True)):
        verdict = "Converged" if solution.converged[trace] else "NOT converged"
        if solution.r_hat is not None and solution.effective_size is not None:
            r_hat, size = solution.r_hat[trace], solution.effective_size[trace]
            verdict += f": R-hat {r_hat:.2f}, {size:.0f} effective"
            axis.axvspan(0, method.solver.warmup, color="0.92")
        axis.set_prop_cycle(color=COLOURS)
        axis.plot(solution.misfit[:, :, trace].cpu().clamp(min=1e-3), linewidth=1)
        axis.axhline(1, color="black", linewidth=0.7, linestyle=":")
        axis.set_title(f"{title}\n{verdict}", fontsize="medium")
        axis.set(
            xlabel="Iteration" if method.solver.optimises else "Iteration (warm-up shaded)",
            yscale="log",
        )
    axes[0, 0].set_ylabel("Seismic misfit, χ² per sample")
    return made
