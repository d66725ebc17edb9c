"""The cube engine: a checkpoint and a field in, cubes out. It knows nothing of any method."""

import logging
import time
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from rockcast import __version__
from rockcast.config import Settings
from rockcast.field.field import Field
from rockcast.inference.blocks import cut
from rockcast.inference.folder import SUFFIXES, Folder
from rockcast.inference.job import Job, Tally
from rockcast.inference.journal import Journal
from rockcast.inference.lock import folder_lock
from rockcast.inference.model import Model
from rockcast.inference.products import Products
from rockcast.inference.threads import run_locally
from rockcast.io.cube_writer import CubeWriter
from rockcast.io.fingerprint import fingerprint
from rockcast.io.segy.write import SegyWriter
from rockcast.io.survey.survey import Survey
from rockcast.methods.base import Method, PointMethod
from rockcast.names import NULL

log = logging.getLogger(__name__)

WORTH_A_TABLE = 32
"""Blocks. A smaller survey is done before its table would be."""
_WORTH_A_WARNING = 0.01


def invert_cubes(
    checkpoint: Path, field: Field, out: Path, settings: Settings | None = None
) -> dict[str, Any]:
    """Write the result cubes to `out`, and return what its inversion.json says.

    An interrupted run is taken up where it stopped, and a finished one is left as it is.
    """
    started, settings, out = time.perf_counter(), settings or Settings(), Path(out).absolute()
    model = Model.at(Path(checkpoint), settings)
    method = model.load()
    products = Products.choose(method, field.spec, settings)
    survey = field.survey(_cube_names(method, field))
    if survey.feet and field.spec.seismic.domain == "depth":
        log.warning(
            f"{survey.paths[0]}: its header says feet, but depths are read as metres. If its axis "
            "is in feet, give the cube's interval and start in metres."
        )
    writers = _writers(out, survey, products, model, settings.format, field.spec.seismic.domain)
    choices = products, settings.format, settings.fast, settings.seed, field.spec.seismic.domain
    identity = {
        "model": model.digest,
        "inputs": fingerprint(survey.stamp()),
        "settings": fingerprint(choices, list(products.labels()), method.device.type),
        "release": __version__,
    }
    inputs = [model.path, *survey.paths, *(source.path for source in field.sources().values())]
    with folder_lock(out):
        folder = Folder(out, writers, identity, inputs)
        summary = None if settings.overwrite else folder.finished()
        if summary is None:
            folder.check(settings.overwrite)
            blocks = cut(survey, method.block_samples, method.halo)
            job = Job(survey, products, writers, blocks, settings.seed)
            job, route = _fastest(job, method, settings)
            folder.begin(len(job.blocks))
            resumed = int(folder.journal.done.sum())
            _execute(job, model, method, settings, folder.journal)
            counts = _counts(survey, folder.journal) | {"resumed_blocks": resumed}
            seconds = round(time.perf_counter() - started, 3)
            summary = folder.finish({"method": model.name, **counts, **route, "seconds": seconds})
    _warn(summary)
    return summary


def _fastest(job: Job, method: Method, settings: Settings) -> tuple[Job, dict[str, Any]]:
    """`job` through a table where that can be done and pays, and a record of the way taken."""
    samples = len(job.survey) * len(job.survey.time)
    if not (
        settings.fast
        and isinstance(method, PointMethod)
        and method.device.type == "cpu"
        and job.survey.names == method.inputs  # one realization of each
        and len(method.inputs) <= 3
        and method.zone_count == 1
        and samples >= WORTH_A_TABLE * method.block_samples
    ):
        return job, {"path": "torch", "table": None}
    from rockcast.inference.table.tabulate import tabulate  # Numba is slow to import

    quick, check = tabulate(job, method, settings.threads)
    return quick, {"path": "torch" if quick is job else "table", "table": check}


def _cube_names(method: Method, field: Field) -> list[str]:
    """The method's inputs, then their further realizations."""
    further = [name for name in field.sources() if "#" in name]
    return [*method.inputs, *(name for name in further if name.partition("#")[0] in method.inputs)]


def _writers(
    out: Path, survey: Survey, products: Products, model: Model, form: str, domain: str
) -> list[CubeWriter]:
    kind: type[CubeWriter] = SegyWriter
    if form == "zarr":
        from rockcast.io.zarr.write import ZarrWriter

        kind = ZarrWriter
    origin = [f"Method: {model.name}, model {model.digest}"]
    origin += [
        f"{name}: {path.name}" for name, path in zip(survey.names, survey.paths, strict=False)
    ]
    return [
        kind(out / (name + SUFFIXES[form]), survey, name, units, [meaning, *origin], domain)
        for name, (units, meaning) in products.labels().items()
    ]


def _execute(job: Job, model: Model, method: Method, settings: Settings, journal: Journal) -> None:
    missing = np.flatnonzero(~journal.done)
    total = len(journal.done)
    done = total - len(missing)
    if done:
        log.info(f"Resuming: {done} of {total} blocks are done.")
    with tqdm(
        desc="Inverting", total=total, initial=done, unit="block", delay=1, disable=None
    ) as bar:

        def record(tallies: list[Tally]) -> None:
            journal.record(tallies)
            bar.update(len(tallies))

        if settings.executor.name == "dask" and len(missing):
            from rockcast.inference.cluster import connect, run_on_cluster

            with connect(settings) as client:
                run_on_cluster(client, job, model, missing, record)
        else:
            run_locally(job, method, map(int, missing), settings.threads, record)


def _counts(survey: Survey, journal: Journal) -> dict[str, Any]:
    live, outside, direct, unconverged = journal.totals.tolist()
    return {
        "inputs": list(survey.names),
        "start": float(survey.time[0]),
        "interval": float(survey.interval),
        "traces": len(survey),
        "samples_per_trace": len(survey.time),
        "live": live,
        "null": len(survey) * len(survey.time) - live,
        "outside": outside,
        "direct": direct,
        "unconverged": unconverged,
        "null_value": NULL,
        "blocks": len(journal.done),
    }


def _warn(summary: dict[str, Any]) -> None:
    live, outside = summary["live"], summary["outside"]
    if summary["unconverged"]:
        log.warning(f"The solver did not converge at {summary['unconverged']:,} traces.")
    if not live:
        log.warning("Every result is null: no sample has a value in all the input cubes.")
    elif outside > _WORTH_A_WARNING * live:
        log.warning(
            f"{outside:,} samples ({100 * outside / live:.1f} %) are unlike the data the model "
            "was trained on. Do not trust the results there; check the cubes' units and scaling "
            "against the wells."
        )
