"""What a release makes of its own checkpoints: python data_gen/stored_results.py FOLDER FILE.npz

Run it with the release that wrote FOLDER, one of those in tests/stored/. Never rewrite an old file.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

import rockcast
from rockcast.field.block import Block

PAY = {"porosity": (0.18, np.inf), "clay": (-np.inf, 0.35), "water_saturation": (-np.inf, 0.5)}


def results(checkpoint: Path) -> dict[str, np.ndarray]:
    """Statistics for the traces stored beside it, and their flags as they grow louder."""
    model, stored = rockcast.load(checkpoint), np.load(checkpoint.with_name("results.npz"))
    data = {name: torch.from_numpy(stored[name]) for name in model.inputs}
    nowhere = np.zeros(len(stored["inline"]))
    block = Block(data, stored["time"], stored["inline"], stored["crossline"], nowhere, nowhere)
    posterior = model.predict(block)
    found = {name: posterior.statistic(name) for name in ("mean", "std", "q10", "q50", "q90")}
    if set(PAY) <= set(model.targets):
        found["pay"] = posterior.probability(PAY)
    louder = [{name: gain * cube for name, cube in data.items()} for gain in (1, 1.2, 1.5, 4, 12)]
    found["outside"] = torch.stack([model.outside(replace(block, data=one)) for one in louder])
    return {f"{checkpoint.stem} {name}": values.numpy() for name, values in found.items()}


if __name__ == "__main__":
    arrays: dict = {}
    for path in sorted(Path(sys.argv[1]).glob("*.ckpt")):
        arrays |= results(path)
    np.savez_compressed(sys.argv[2], **arrays)
