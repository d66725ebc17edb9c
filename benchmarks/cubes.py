"""Speed and memory of `rockcast invert`, whole process, with resume on. Synthetic.

The paper's cube is set against a plain copy that reads and writes as many bytes, and syncs them.
Needs 17 GB of disk in --folder.
"""

import argparse
import json
import os
import shutil
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from benchmarks.common import REFERENCE, check, command, study, timed
from data_gen import benchmark_cubes as cubes
from rockcast.methods.mdn.fitting import train_network
from rockcast.methods.store import save_method

PIECE = 2**22


def copy(inputs: list[Path], count: int, folder: Path) -> float:
    """Seconds to read `inputs` and write `count` files of their size."""
    os.sync()
    start, buffer = time.perf_counter(), bytearray(PIECE)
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


def invert(field: Path, model: Path, *words: str) -> tuple[float, float, dict]:
    out = field.parent / "out"
    seconds, memory = timed(command("invert", field, f"checkpoint={model}", f"out={out}", *words))
    summary = json.loads((out / "inversion.json").read_text())
    shutil.rmtree(out)
    return seconds, memory, summary


def headline(folder: Path, repeats: int) -> None:
    words, runs = ("outputs=[map,std]", "flag_outside=false"), {}
    for share in (0.1, 0.4, 1.0):
        field = cubes.build(folder / "cubes", round(share * cubes.PAPER_SAMPLES))
        if not runs:
            invert(field, REFERENCE, *words)  # Numba compiles once for each installation
        inputs, pairs = sorted(field.parent.glob("*.sgy")), []
        for _ in range(repeats):
            pairs.append((copy(inputs, 6, folder), *invert(field, REFERENCE, *words)))
        floor, seconds, memory = (sorted(p[i] for p in pairs)[repeats // 2] for i in range(3))
        runs[share], summary = (seconds, memory), pairs[0][3]
        print(
            f"{summary['live']:>12,} samples: {seconds:.1f} s, {memory:.0f} MB; copy {floor:.1f} s"
        )
    check("The paper's cube, time over that of the copy", seconds / floor, most=2)
    check("Peak memory, MB", memory, most=1000)
    check("Peak memory over that at a tenth of the size", memory / runs[0.1][1], most=1.25)
    check("Time a sample over that at 100 M samples", 0.4 * seconds / runs[0.4][0], most=1.1)
    check("Samples beyond 0.01 prior std, %", 100 * summary["table"]["beyond_tolerance"], most=0.1)
    check("The same for the MAP, %", 100 * summary["table"]["map_beyond_tolerance"], most=1)


def three_inputs(folder: Path) -> None:
    inputs, opened = (*cubes.IMPEDANCES, "density"), study(folder, "experiment=reference")
    shape = {k: v for k, v in opened.config.method.items() if k not in ("name", "_target_")}
    save_method(train_network(opened, cubes.simulator(inputs), **shape), folder / "three.ckpt")
    for samples, words, least in (50_000_000, [], 1), (2_000_000, ["fast=false"], None):
        field = cubes.build(folder / "three", samples, inputs)
        seconds, _, summary = invert(field, folder / "three.ckpt", *words)
        what = f"Three inputs, five statistics, {summary['path']} path, M samples/s"
        check(what, summary["live"] / seconds / 1e6, least)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=["headline", "three"])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        if options.only != "three":
            headline(Path(folder), options.repeats)
        if options.only != "headline":
            three_inputs(Path(folder))


if __name__ == "__main__":
    main()
