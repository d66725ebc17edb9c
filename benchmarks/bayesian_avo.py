"""Speed of Bayesian AVO inversion beside PyLops' pre-stack inversion, in memory. Synthetic."""

import tempfile
from pathlib import Path

import numpy as np
import torch
from pylops.avo.prestack import PrestackInversion, PrestackLinearModelling

from benchmarks.common import best_of, check, fit, study
from rockcast.config import Settings
from rockcast.experiments import demo
from rockcast.field.block import Block
from rockcast.inference.threads import thread_pool
from rockcast.methods.base import Method

ANGLES = (10, 20, 30)
TRACES, SAMPLES = 8000, 250


def rate(method: Method, traces: int, samples: int) -> float:
    """Samples a second to mean and std of three terms, in the engine's blocks and threads."""
    size = max(method.block_samples // samples, 1)
    data = {name: torch.randn(size, samples) for name in method.inputs}
    places = np.add(np.divmod(np.arange(size), demo.CROSSLINES), [[1001], [2001]])
    blocks = [Block(data, 1600 + demo.INTERVAL * np.arange(samples), *places, *places)]
    blocks *= traces // size

    def run(block: Block) -> None:
        posterior = method.predict(block)
        posterior.mean(), posterior.std()

    with thread_pool(Settings().threads) as pool:
        return len(blocks) * size * samples / best_of(lambda: list(pool.map(run, blocks)))


def pylops_rate(wavelet: np.ndarray) -> float:
    """Samples a second to three terms, with no uncertainty.

    `PrestackInversion` builds and solves its dense system at every call. Here that is done once and
    not timed, as our factorisation is not, and what is left is two float32 products and an exp.
    """
    angles, damping = np.array(ANGLES), 1e-3
    forward = PrestackLinearModelling(wavelet, angles, nt0=SAMPLES, explicit=True).A.astype(float)
    inverse = np.linalg.solve(forward.T @ forward + damping * np.eye(3 * SAMPLES), forward.T)
    # Subnormal numbers would slow its products many times over.
    forward, inverse = (np.where(abs(m) < 1e-20, 0, m).astype("f4") for m in (forward, inverse))
    random = np.random.default_rng(0)
    data, start = 0.1 * random.standard_normal((2, 3 * SAMPLES, TRACES), np.float32)

    def solve() -> np.ndarray:
        return np.exp(start + inverse @ (data - forward @ start))

    few, near = (x[:, :4].reshape(3, SAMPLES, 4).swapaxes(0, 1) for x in (data, start))
    own = PrestackInversion(few, angles, wavelet, m0=near, explicit=True, epsI=damping)
    np.testing.assert_allclose(np.log(solve()[:, :4]), own.swapaxes(0, 1).reshape(-1, 4), atol=0.02)
    return SAMPLES * TRACES / best_of(solve)


def main(folder: Path) -> None:
    field = demo.build(folder, 0).with_name("stacks.yaml")
    method = fit(study(folder, field), "bayesian_avo")
    ours = rate(method, TRACES, SAMPLES)
    wavelet = method.inversion.acquisition.wavelets[0]
    theirs = pylops_rate((wavelet / wavelet.abs().max()).numpy())
    check("bayesian_avo, M samples/s", ours / 1e6, 5)
    check("PyLops, M samples/s", theirs / 1e6)
    check("Ratio", ours / theirs, 1)
    check("Cost of ten times the traces", 10 * ours / rate(method, 10 * TRACES, SAMPLES), most=13)
    check("Cost of ten times the length", 10 * ours / rate(method, TRACES, 10 * SAMPLES), most=13)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, torch.no_grad():
        main(Path(scratch))
