"""The paper's cube: is `invert` linear in time, flat in memory, and true to the model? Synthetic.

Needs 10 GB of disk in --folder.
"""

import argparse
import os
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import torch

import rockcast
from benchmarks.common import REFERENCE, Code, check
from data_gen import benchmark_cubes as cubes
from rockcast.field.field import load_field
from rockcast.inference.table.tabulate import probed_traces
from rockcast.io.source import Source
from rockcast.io.survey.survey import Survey

SIX_OUTPUTS = "outputs=[map,std]", "flag_outside=false"
_PIECE = 2**22
_CHECKED_TRACES = 250


def copy(inputs: list[Path], count: int, folder: Path) -> float:
    """Seconds to read `inputs`, and to write and sync `count` files of their size."""
    os.sync()
    start, buffer = time.perf_counter(), bytearray(_PIECE)
    with ExitStack() as stack:
        sources = [stack.enter_context(path.open("rb", 0)) for path in inputs]
        sinks = [stack.enter_context((folder / f"{i}.copy").open("wb", 0)) for i in range(count)]
        while size := max(source.readinto(buffer) for source in sources):
            for sink in sinks:
                sink.write(memoryview(buffer)[:size])
        for sink in sinks:
            os.fsync(sink.fileno())
    seconds = time.perf_counter() - start
    for path in folder.glob("*.copy"):
        path.unlink()
    return seconds


def check_table(field: Path, checkpoint: Path, out: Path) -> None:
    """The cubes in `out` against the model's torch path, at samples that neither shaped the table
    nor were in its own check. The cubes repeat samples, so they are told apart by value."""
    model = rockcast.load(checkpoint)
    survey = load_field(field).survey(model.inputs)
    count = min(_CHECKED_TRACES, len(survey))
    traces = np.sort(np.random.default_rng(1).choice(len(survey), count, replace=False))
    seen, data = survey.read(probed_traces(survey)), survey.read(traces)
    keys = [cube[model.inputs[0]] + 1j * cube[model.inputs[1]] for cube in (data, seen)]
    if not (unseen := ~np.isin(*keys)).any():
        print("  The cube is too small to hold samples that its table has not seen.")
        return
    posterior = model.posterior(**{name: cube[unseen] for name, cube in data.items()})
    prior = cubes.simulator().draw(100_000, torch.Generator().manual_seed(1))[0].std(0).numpy()
    wrong = {"map": [], "other": []}
    for path in out.glob("porosity_*.sgy"):
        statistic = path.stem.removeprefix("porosity_")
        names = {f"result#{t}": Source(out / f"{t}_{statistic}.sgy") for t in model.targets}
        found = np.stack(list(Survey(names).read(traces).values()), -1)[unseen]
        close = np.abs(found - posterior.statistic(statistic).numpy()) <= 0.01 * prior
        wrong["map" if statistic == "map" else "other"].append(~close.all(-1))
    for kind, most in ("other", 0.1), ("map", 1):
        if wrong[kind]:
            what = f"  Of {unseen.sum():,} unseen samples, % beyond 0.01 prior std ({kind})"
            check(what, 100 * np.any(wrong[kind], 0).mean(), most=most)


def main(folder: Path, repeats: int) -> None:
    code, runs = Code(folder), {}
    for share in (0.1, 0.4, 1.0):
        field = cubes.build(folder / "cubes", round(share * cubes.PAPER_SAMPLES))
        words = "invert", field, f"checkpoint={REFERENCE}", *SIX_OUTPUTS
        every = [code.run(*words) for _ in range(repeats + (not runs))][-repeats:]
        run = runs[share] = sorted(every)[repeats // 2]
        print(
            f"{share:4.0%}: {run.seconds:.1f} s, {run.blocks:.1f} s in blocks; {run.memory:.0f} MB"
        )
    check_table(field, REFERENCE, code.out)
    check("Peak memory over that at a tenth of the size", run.memory / runs[0.1].memory, most=1.25)
    linear = 0.4 * run.blocks / runs[0.4].blocks
    check("Time a sample without start-up, over that at 100 M samples", linear, most=1.1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as scratch:
        main(Path(scratch), options.repeats)
