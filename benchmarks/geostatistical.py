"""The geostatistical method on the two-reservoirs section: accuracy, and the solvers' speed.

Synthetic. A trace has 200 fine samples.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
import torch

from benchmarks.common import best_of, check, command, fit, study, timed
from rockcast.experiments.two_reservoirs import SPACING, TRACES, WELL
from rockcast.field.block import Block
from rockcast.io.segy.write import write_segy
from rockcast.methods.geostatistical import sampler
from rockcast.methods.geostatistical.model import Geostatistical
from rockcast.methods.store import save_method
from rockcast.methods.study import Study

MODES = ("geostatistical_wells_only", "geostatistical_seismic_only", "geostatistical")
AWAY = np.abs(np.arange(TRACES) - WELL) * SPACING


def accuracy(opened: Study) -> None:
    methods = [fit(opened, name) for name in MODES]
    names = methods[0].targets
    block = Block.read(opened.field.survey(["stack1", *(f"truth_{n}" for n in names)]), slice(None))
    truth = np.stack([block.data[f"truth_{name}"] for name in names], -1)
    posteriors = [method.predict(block) for method in methods]
    errors = [
        np.sqrt(((p.mean().numpy() - truth)[AWAY > 900] ** 2).mean((0, 1))) for p in posteriors
    ]
    for i, name in enumerate(names):
        print(f"{name}: rms error over 900 m from the well", *(f"{e[i]:.4g}" for e in errors))
        check(
            "  joint over the better other mode",
            errors[2][i] / min(errors[0][i], errors[1][i]),
            most=1,
        )
    water = names.index("water_saturation")
    second = truth[..., water] < 0.6
    second[:, :25] = False
    for mode, posterior in zip(MODES, posteriors, strict=True):
        check(
            f"Saturation in the second sand, {mode}", posterior.mean().numpy()[second, water].mean()
        )
    check("  true", truth[second, water].mean())
    spread = posteriors[2].std().numpy()[..., 0].mean(1)
    for distance in (0, 120, 600, 2400):
        check(f"Std of porosity {distance} m from the well", spread[distance == AWAY].mean())


def metropolis(method: Geostatistical, problem, steps: int) -> tuple[np.ndarray, float]:
    """A plain chain for one trace, in NumPy: prior-preserving proposals with an adapted step."""
    mean, scale, roots = (
        x.double().numpy() for x in (problem.mean[0], problem.scale[0], problem.roots)
    )
    operator, data = problem.operator[0].double().numpy(), problem.data[0].double().numpy()
    mixing, p, cells = method.transform.mixing.numpy(), method.transform.rock.defaults, 4
    solid = 1000 * ((p["k_quartz"] + 4 / 3 * p["mu_quartz"]) / p["rho_quartz"]) ** 0.5

    def misfit(departure: np.ndarray) -> float:
        first, second, deviation = mixing @ (mean + scale * departure)
        porosity = 0.6 * (1.02 / (1 + np.exp(-first)) - 0.01).clip(0, 1)
        water = (1.02 / (1 + np.exp(-second)) - 0.01).clip(0, 1)
        density = water * p["rho_brine"] + (1 - water) * p["rho_hydrocarbon"]
        fluid = 1000 / np.sqrt((water / p["k_brine"] + (1 - water) / p["k_hydrocarbon"]) * density)
        z = (p["rho_quartz"] + porosity * (density - p["rho_quartz"])) * np.exp(deviation)
        z = (z / ((1 - porosity) / solid + porosity / fluid)).reshape(-1, cells)
        z = np.sqrt(z.sum(1) / (1 / z).sum(1))
        return np.sum((data - operator[:, :-1] @ (np.diff(z) / (z[1:] + z[:-1]))) ** 2) / 2

    here, random = np.zeros_like(mean), np.random.default_rng(0)
    now, step, kept, start = misfit(here), 0.05, [], time.perf_counter()
    theirs = float(problem.chi_squared(torch.zeros_like(problem.mean))[0]) / 2
    assert abs(now / theirs - 1) < 1e-3, "the two samplers must share their posterior"
    for i in range(steps):
        fresh = (roots @ random.standard_normal((*mean.shape, 1)))[..., 0]
        proposal = np.sqrt(1 - step**2) * here + step * fresh
        new = misfit(proposal)
        accepted = np.log(random.random()) < now - new
        here, now = (proposal, new) if accepted else (here, now)
        if i < steps // 5:
            step = min(step * np.exp(0.02 * (accepted - 0.25)), 1)
        elif i % 100 == 0:
            kept.append(mean + scale * here)
    return np.array(kept), time.perf_counter() - start


def speed(opened: Study) -> None:
    method = fit(opened, "geostatistical")
    block = Block.read(opened.field.survey(method.inputs), slice(None))
    check(
        "Optimisation with its draws, traces/s",
        TRACES / best_of(lambda: method.predict(block)),
        100,
    )

    stacks, traces = method.acquisition.stacks(block), torch.arange(70, 102)
    problem, start = method.problem(block, stacks, traces, slice(None)), time.perf_counter()
    chains = sampler.sample(problem, 4, 50, 200, block.generator())
    seconds = time.perf_counter() - start
    ours = float(sampler.effective_size(chains.factors).flatten(1).median(1).values.sum()) / seconds
    kept, seconds = metropolis(method, problem.take(torch.tensor([16])), 400_000)
    plain = float(sampler.effective_size(torch.from_numpy(kept)[:, None]).median()) / seconds
    check("Sampling, effective samples/s (the median unknown, with warm-up)", ours)
    check("A plain Metropolis chain", plain)
    check("Ratio", ours / plain, 30)


def memory(opened: Study, folder: Path) -> None:
    save_method(fit(opened, "geostatistical"), folder / "model.ckpt")
    survey, peaks = opened.field.survey(["stack1"]), []
    (folder / "long.yaml").write_text("seismic: {stacks: [{path: long.sgy, angles: [0, 0]}]}")
    for copies in (5, 50):
        stack = np.tile(survey.read(slice(None))["stack1"], (copies, 1))
        inline, crossline = np.indices((copies, TRACES)).reshape(2, -1) + 1
        write_segy(
            folder / "long.sgy", stack, inline=inline, crossline=crossline, interval=4, start=1000
        )
        words = (
            folder / "long.yaml",
            f"checkpoint={folder / 'model.ckpt'}",
            f"out={folder / str(copies)}",
        )
        peaks.append(timed(command("invert", *words))[1])
    check("Peak memory at 6,000 traces over that at 600", peaks[1] / peaks[0], most=1.2)


def main(folder: Path) -> None:
    section = study(folder, "experiment=two_reservoirs")
    accuracy(section)
    speed(section)
    memory(section, folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, torch.no_grad():
        main(Path(scratch))
