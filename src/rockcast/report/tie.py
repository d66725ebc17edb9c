"""Figures of the well ties, the wavelets and the background model."""

import re
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rockcast.field.block import Block
from rockcast.io.wavelets import tap_times
from rockcast.names import TARGETS
from rockcast.numerics import power_spectrum
from rockcast.report.style import COLOUR_MAPS, COLOURS, figure, label, plain
from rockcast.seismic.prepare import Seismic
from rockcast.seismic.tie.tie import Tie

_MOST_STACKS = 6
_MOST_TRACES = 400


def figures(seismic: Seismic) -> dict[str, Figure]:
    """A tie plot for each well, the wavelets, and the background, by file stem."""
    summary, made = seismic.summary(), {}
    for index, well in enumerate(seismic.wells):
        assert seismic.tie is not None
        stem = f"tie_{index + 1}_{re.sub('[^A-Za-z0-9]+', '_', well.name).strip('_')[:60]}"
        made[stem] = _tie(seismic, seismic.tie, index, summary["wells"][well.name])
    return made | {"wavelets": _wavelets(seismic, summary), "background": _background(seismic)}


def _vertical(seismic: Seismic) -> str:
    return "Depth below sea level, m" if seismic.acquisition.domain == "depth" else "Time, ms"


def _shown(seismic: Seismic) -> list[int]:
    count = len(seismic.acquisition.angles)
    return np.linspace(0, count - 1, min(count, _MOST_STACKS)).round().astype(int).tolist()


def _angles(low: float, high: float) -> str:
    return f"{low:g}°" if low == high else f"{low:g} to {high:g}°"


def _tie(seismic: Seismic, tie: Tie, index: int, scores: dict[str, Any]) -> Figure:
    well, pair, stacks = seismic.wells[index], tie.pairs[index], _shown(seismic)
    logs = ["p_impedance"] if well.post_stack else ["p_impedance", "vp_vs"]
    columns = len(logs) + len(stacks)
    made, (axes,) = figure(1, columns, (max(7, 2.1 * columns + 0.6), 7), sharey=True)
    for ax, name in zip(axes, logs, strict=False):
        ax.plot(well.fine[name], well.fine_time, color="0.8", lw=0.5, label="Log")
        ax.plot(well.curves[name], well.time, color="black", lw=1, label="On the seismic's grid")
        ax.plot(well.background[name], well.time, color=COLOURS[2], label="Low-frequency model")
        low, high = np.nanmin(well.curves[name]), np.nanmax(well.curves[name])
        ax.set(xlabel=label(name), xlim=(0.9 * low, 1.1 * high))
    synthetic = pair.synthetic(tie.wavelets)
    for ax, stack in zip(axes[len(logs) :], stacks, strict=True):
        data, score = pair.data[stack], scores["stacks"][stack]
        ax.fill_betweenx(pair.time, data, where=data > 0, interpolate=True, color="0.85")
        ax.plot(data, pair.time, color="black", lw=1, label="Seismic")
        fitted = np.where(pair.live[stack], synthetic[stack], np.nan)
        ax.plot(fitted, pair.time, color=COLOURS[1], lw=1.2, label="Synthetic")
        held_out = tie.held_out[index][stack]
        ax.plot(held_out, pair.time, "--", color=COLOURS[0], lw=0.9, label="Cross-validated")
        ax.set_xlabel(f"Amplitude, {_angles(*score['angles'])}")
        ax.set_title(
            f"r = {score['correlation']:.2f}\n"
            f"cross-validated {score['cross_validated_correlation']:.2f}",
            fontsize=9,
        )
        ax.locator_params(axis="x", nbins=3)
    top, base = scores["window"] or well.time[[0, -1]]
    margin = 0.08 * (base - top)
    axes[0].set(ylim=(base + margin, top - margin), ylabel=_vertical(seismic))
    for name, time in well.tops.items():
        for ax in axes:
            ax.axhline(time, color=COLOURS[3], lw=0.8)
        axes[0].annotate(plain(name), (0.02, time), xycoords=("axes fraction", "data"), va="bottom")
    handles = [*axes[0].get_legend_handles_labels()[0], *axes[-1].get_legend_handles_labels()[0]]
    made.legend(
        handles=handles, loc="outside lower center", ncols=3 if columns < 5 else 6, frameon=False
    )
    unit = _vertical(seismic).rpartition(" ")[2]
    shear = ", shear partly predicted" if well.predicted_shear else ""
    made.suptitle(f"{plain(well.name)}: moved by {well.shift:+.1f} {unit}{shear}")
    return made


def _wavelets(seismic: Seismic, summary: dict[str, Any]) -> Figure:
    acquisition, tie = seismic.acquisition, seismic.tie
    made, ((shapes, spectra),) = figure(1, 2, (10, 4))
    frequency = np.fft.rfftfreq(4096, acquisition.interval / 1000)
    for colour, stack in zip(COLOURS, _shown(seismic), strict=False):
        taps, about = acquisition.wavelets[stack].cpu().numpy(), summary["stacks"][stack]
        name = f"{_angles(*about['angles'])}, {about['wavelet'].replace('_', ' ')}"
        shapes.plot(tap_times(len(taps), acquisition.interval), taps, color=colour, label=name)
        signal = np.abs(np.fft.rfft(taps, 4096)) ** 2
        if tie:
            series = [pair.reflectivity[stack, pair.trusted] for pair in tie.pairs]
            signal *= power_spectrum(series, int(tie.period) + 2, 4096)
        else:
            signal *= float(acquisition.amplitude[stack]) ** 2 / signal.mean()
        noise = (acquisition.noise_filters[stack] * acquisition.noise[stack]).cpu().numpy()
        spectra.semilogy(frequency, np.sqrt(signal), color=colour)
        spectra.semilogy(frequency, np.abs(np.fft.rfft(noise, 4096)), ":", color=colour)
    depth = acquisition.domain == "depth"
    peak = max(line.get_ydata().max() for line in spectra.lines)
    shapes.axvline(0, color="0.8", lw=0.8, zorder=0)
    lag = "Depth from the reflector, m" if depth else "Time from the reflector, ms"
    shapes.set(xlabel=lag, ylabel="Amplitude", title="Wavelets")
    shapes.legend(fontsize=8)
    spectra.set(xlabel="Cycles a km" if depth else "Frequency, Hz", ylim=(peak / 1000, 2 * peak))
    spectra.set(xlim=(0, min(frequency[-1], 150)), title="Signal (solid) and noise (dotted)")
    return made


def _background(seismic: Seismic) -> Figure:
    """Along the line through the first well, or as logs if there is only one trace."""
    survey, background = seismic.site.window, seismic.background
    wanted = ("p_impedance", "vp_vs", *TARGETS)
    names = [name for name in wanted if name in background.names]
    along, across = ("crossline", "inline") if np.ptp(survey.crossline) else ("inline", "crossline")
    lines = getattr(survey, across)
    through = getattr(seismic.wells[0].block, across)[0] if seismic.wells else np.median(lines)
    line = lines[np.abs(lines - through).argmin()]
    traces = np.flatnonzero(lines == line)
    traces = traces[np.argsort(getattr(survey, along)[traces])][:: len(traces) // _MOST_TRACES + 1]
    block = Block.read(survey, traces)
    values, place = background.at(block, names), getattr(block, along)
    made, (axes,) = figure(1, len(names), (max(6, 2.9 * len(names)), 5), sharey=True)
    for ax, name in zip(axes, names, strict=True):
        if len(traces) == 1:
            for well in seismic.wells:
                ax.plot(well.curves.get(name, np.nan * well.time), well.time, color="0.6", lw=0.8)
            ax.plot(values[name][0], block.time, color=COLOURS[2])
            ax.set_xlabel(label(name))
            continue
        colours = COLOUR_MAPS.get(name, "viridis")
        image = ax.pcolormesh(place, block.time, values[name].T, cmap=colours, shading="nearest")
        made.colorbar(image, ax=ax, label=label(name), location="bottom")
        for well in seismic.wells:
            on = (getattr(well, across) == line) & np.isfinite(well.curves["p_impedance"])
            ax.plot(np.where(on, getattr(well, along), np.nan), well.time, color="black", lw=1)
        ax.set(xlabel=along.capitalize(), xlim=(place[0], place[-1]))
    axes[0].set(ylim=(block.time[-1], block.time[0]), ylabel=_vertical(seismic))
    made.suptitle("Low-frequency model" + (f" along {across} {line}" if len(traces) > 1 else ""))
    return made
