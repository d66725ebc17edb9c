"""Kills at random moments, and the speed-up from a second Dask worker. Synthetic."""

import hashlib
import json
import random
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.common import REFERENCE, check, command, timed
from data_gen import benchmark_cubes as cubes

KILLS = 30


def digests(folder: Path) -> dict[str, str]:
    return {p.name: hashlib.sha256(p.read_bytes()).hexdigest() for p in folder.glob("[!.]*.sgy")}


def kills(folder: Path) -> None:
    """Each run is killed until it finishes, and then another begins."""
    words = "invert", cubes.build(folder / "cubes", 30_000_000), f"checkpoint={REFERENCE}"
    words += ("outputs=[mean,map]",)
    seconds, _ = timed(command(*words, f"out={folder / 'whole'}"))
    whole, chance = digests(folder / "whole"), random.Random(0)
    killed = wrong = runs = resumed = 0
    while killed < KILLS:
        out = folder / f"run{runs}"
        while True:
            process = subprocess.Popen(command(*words, f"out={out}"), stdout=subprocess.DEVNULL)
            try:
                status = process.wait(seconds * chance.uniform(0.4, 1) if killed < KILLS else None)
                break
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
                killed += 1
                wrong += not digests(out).items() <= whole.items()  # a final name is a whole cube
        wrong += status != 0 or digests(out) != whole
        resumed += json.loads((out / "inversion.json").read_text())["resumed_blocks"]
        runs += 1
        for path in out.glob("*.sgy"):
            path.unlink()
    print(f"{killed} kills in {runs} runs; {resumed} finished blocks were kept.")
    check("Cubes that were lost, unfinished or different", wrong, most=0)


def workers(folder: Path) -> None:
    """The network itself at every sample, which is bound by computing."""
    words = "invert", cubes.build(folder / "small", 30_000_000), f"checkpoint={REFERENCE}"
    seconds = []
    for count in (1, 2):
        more = "fast=false", "executor=dask", f"executor.workers={count}"
        start = time.perf_counter()
        subprocess.run(command(*words, *more, f"out={folder / str(count)}"), check=True)
        seconds.append(time.perf_counter() - start)
    print(f"One worker {seconds[0]:.0f} s, two {seconds[1]:.0f} s, whole process.")
    check("Two Dask workers' speed over one's", seconds[0] / seconds[1], 1.7)
    check("Cubes that differ", digests(folder / "1") != digests(folder / "2"), most=0)


def main(folder: Path) -> None:
    kills(folder)
    workers(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
