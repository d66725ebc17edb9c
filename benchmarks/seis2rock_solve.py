"""Seis2Rock's post-stack solve against PyLops, for the same objective and accuracy.

Both get the same threads and float32. Our time includes all set-up; PyLops's leaves out building
its operators, and it is told beforehand how many iterations it needs. The data are synthetic.
"""

import argparse
import contextlib
from collections.abc import Callable
from functools import partial

import numpy as np
import pylops
import torch
from pylops.avo.poststack import PoststackLinearModelling
from pylops.optimization.basic import cgls
from pylops.optimization.sparsity import splitbregman
from scipy.ndimage import gaussian_filter

from benchmarks.common import best_of
from rockcast.methods.seis2rock.solver import Band, PostStackSolver, Weights
from rockcast.physics.wavelets import ricker

TARGET = 3
ACCURACY = 0.001  # PyLops need get no nearer than this, nor nearer than we do
BAND = Band(ricker(20, 4))
SMOOTH = Weights(damping=0.003, anchor=0, vertical=0.01, lateral=0.03)
BLOCKY = Weights(damping=0.001, anchor=0, vertical=0.01, lateral=0.005)


class Reached(Exception):
    """Stops PyLops once it is accurate enough."""


def make_data(shape: tuple[int, ...], gaps: bool) -> torch.Tensor:
    """Noisy reflectivity of blocky layers; with `gaps`, in a window between two horizons."""
    random = np.random.default_rng(0)
    model = np.sign(gaussian_filter(random.standard_normal(shape), (8, 8, 2)))
    data = BAND.reflectivity(torch.from_numpy(model)).numpy()
    data += 0.1 * data.std() * random.standard_normal(shape)
    if gaps:
        _, column, sample = np.indices(shape)
        top = 20 + 15 * np.sin(column / 20)
        data[(sample < top) | (sample > top + shape[2] - 45)] = np.nan
    return torch.from_numpy(data).float()


def operators(data: torch.Tensor) -> tuple:
    """PyLops's modelling operator, data and first derivatives, with time as the first axis."""
    values = data.numpy().T
    size, margin = len(values) + 2 * BAND.margin, BAND.margin
    dims = (size, *values.shape[1:])
    wavelet = BAND.wavelet.float().numpy()
    model = PoststackLinearModelling(wavelet, size, dims[1:], explicit=True, kind="forward")
    padded = np.pad(values, ((margin, margin), (0, 0), (0, 0)), constant_values=np.nan).ravel()
    live = pylops.Diagonal(np.isfinite(padded).astype("f4"), dtype="f4")
    axes = [axis for axis in range(3) if dims[axis] > 1]
    steps = [pylops.FirstDerivative(dims, axis, kind="forward", dtype="f4") for axis in axes]
    return live @ model, np.nan_to_num(padded), steps, dims


def inner(solution: np.ndarray, dims: tuple[int, ...]) -> np.ndarray:
    return solution.reshape(dims)[BAND.margin : -BAND.margin].T


def ours(data: torch.Tensor, blocky: bool, **options: float) -> np.ndarray:
    solver = PostStackSolver(BAND, data.shape[-1], BLOCKY if blocky else SMOOTH, blocky)
    return solver(data, torch.zeros_like(data), **options).numpy()


def theirs(data: torch.Tensor, blocky: bool) -> tuple[Callable, tuple[int, ...]]:
    """A function of the number of iterations, and the shape of its solution."""
    model, known, (vertical, *lateral), dims = operators(data)
    start = np.zeros(model.shape[1], "f4")
    if blocky:
        # PyLops squares epsRL1s. Its splits get the stiffness that ours have.
        terms = [BLOCKY.vertical, *[BLOCKY.lateral] * len(lateral)]
        options = {
            "RegsL2": [pylops.Identity(len(start), dtype="f4")],
            "epsRL2s": [BLOCKY.damping],
            "dataregsL2": [start],
            "epsRL1s": np.sqrt(terms).tolist(),
            "lambdaRL1s": [term / 0.3 for term in terms],
            "niter_inner": 1,
            "iter_lim": 5,
        }
        run = partial(splitbregman, model, known, [vertical, *lateral], x0=start, tol=0, **options)
        return lambda count, **more: run(niter_outer=count, **more), dims
    laplacian = sum((step.H @ step for step in lateral[1:]), lateral[0].H @ lateral[0])
    curvature = pylops.SecondDerivative(dims, 0, dtype="f4")
    stack = pylops.VStack(
        [model, SMOOTH.vertical**0.5 * curvature, SMOOTH.lateral**0.5 * laplacian], dtype="f4"
    )
    known = np.concatenate([known, start, start])
    run = partial(cgls, stack, known, start, damp=SMOOTH.damping**0.5, tol=0)
    return lambda count, **more: run(niter=count, **more), dims


def compare(data: torch.Tensor, blocky: bool) -> tuple[float, float, float, float]:
    """Seconds and relative distance from the minimiser: ours, then PyLops's."""
    exact = ours(data.double(), blocky, iterations=400, tolerance=1e-8)

    def distance(solution: np.ndarray) -> float:
        return float(np.linalg.norm(solution - exact) / np.linalg.norm(exact))

    reached = distance(ours(data, blocky))
    run, dims = theirs(data, blocky)
    distances = []

    def watch(solution: np.ndarray) -> None:
        distances.append(distance(inner(solution, dims)))
        if distances[-1] <= max(reached, ACCURACY):
            raise Reached

    with contextlib.suppress(Reached):
        run(300, callback=watch)
    peer = best_of(lambda: run(len(distances)), 1 if blocky else 3)
    return best_of(lambda: ours(data, blocky)), reached, peer, distances[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=32, help="traces along each side of the cube")
    side = parser.parse_args().size
    section, cube = (1, 174, 225), (side, side, 225)
    cases = {
        "Laplacian, section": (section, False, False),
        "Laplacian, cube": (cube, False, False),
        "Laplacian, between horizons": (section, True, False),
        "total variation, section": (section, False, True),
    }
    print(f"{'':28}{'ours, s':>9}{'error':>9}{'PyLops, s':>11}{'error':>9}{'ratio':>7}  target")
    for name, (shape, gaps, blocky) in cases.items():
        mine, reached, peer, left = compare(make_data(shape, gaps), blocky)
        figures = f"{mine:9.3f}{reached:9.0e}{peer:11.3f}{left:9.0e}{peer / mine:7.1f}"
        print(f"{name:28}{figures}  ≥ {TARGET}")


if __name__ == "__main__":
    main()
