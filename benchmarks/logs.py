"""The default method against baselines without physics, blind at logs, from two impedances.

Drogon is a synthetic field and Volve is recorded. Each well is predicted from the others' logs.
The pool is the equal mixture of Gaussian mixtures of 2, 3 and 5 components. Needs the public data.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import torch
import yaml

from benchmarks.common import check, example, fit, study
from rockcast.experiments.data import data_folder
from rockcast.methods.zoned import at_logs
from rockcast.names import TARGETS
from rockcast.posterior.base import Average
from rockcast.posterior.scores import Result, compare

INPUTS = ("p_impedance", "s_impedance")


def drogon() -> dict:
    paths = sorted((data_folder() / "drogon").glob("*.las"))
    return {"upscale": 2, "wells": [{"name": path.stem, "logs": str(path)} for path in paths]}


def volve() -> dict:
    field = yaml.safe_load(example("volve_wells").read_text())
    f4 = {"name": "15/9-F-4", "logs": "../volve_line/F-4/logs.las", "interval": [3150, 3472]}
    return field | {"folder": str(data_folder() / "volve"), "wells": [*field["wells"], f4]}


SETS = {"Drogon": drogon, "Volve": volve}


@torch.no_grad()
def blind(opened, method: str, *words: str) -> dict[str, dict]:
    """Scores by target of `method`, `linear` and `pool`, all on the same samples."""
    field, found = opened.wells(), {method: [], "linear": [], "pool": []}
    for well in field.wells:
        fold, logs = opened.without(well.name), well.samples(field.upscale)
        values = torch.tensor(np.stack([logs[name] for name in field.inputs], -1)).float()
        with torch.enable_grad():
            fitted = fit(fold, method, *words)
        mixtures = [fit(fold, "gaussian_mixture", f"method.components={k}") for k in (2, 3, 5)]
        posteriors = (
            at_logs(fitted, values, well, field),
            fit(fold, "linear").at(values),
            Average([mixture.at(values) for mixture in mixtures]),
        )
        for predictions, posterior in zip(found.values(), posteriors, strict=True):
            about = {"place": well.name, "axis": logs["depth"], "axis_label": "Depth, m"}
            predictions.append(compare(posterior, logs, **about, pay=None))
    return {name: Result(each, "blind", 0, 0).scores() for name, each in found.items()}


def scores(name: str, method: str = "mdn", *words: str) -> dict[str, dict]:
    """`blind` on one of `SETS`. No method is given tops or facies."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "field.yaml"
        path.write_text(yaml.safe_dump(SETS[name]() | {"inputs": list(INPUTS)}))
        return blind(study(folder, f"field={path}"), method, *words)


def report(method: str = "mdn", *words: str) -> None:
    """Print the CRPS of each method, and the default's ratios beside their targets."""
    overall = []
    for name in SETS:
        own, *rivals = (found := scores(name, method, *words)).values()
        for who, table in found.items():
            cells = (f"{table[t]['crps']:.4f} ({table[t]['coverage80']:.0%})" for t in TARGETS)
            print(f"{name}, blind, CRPS (80 % coverage), {who:12}", *cells, flush=True)
        ratios = [own[t]["crps"] / min(rival[t]["crps"] for rival in rivals) for t in TARGETS]
        for target, ratio in zip(TARGETS, ratios, strict=True):
            check(f"{name}, {target}: CRPS over the better baseline's", ratio, most=1)
        overall += ratios
    check("Logs, over all: mean of those ratios", float(np.mean(overall)), most=0.95)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", nargs="?", default="mdn")
    parser.add_argument("settings", nargs="*", help="such as method.draws=50000")
    arguments = parser.parse_args()
    report(arguments.method, *arguments.settings)


if __name__ == "__main__":
    main()
