"""What each command does."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from time import perf_counter
from typing import TYPE_CHECKING, Any

from rockcast.errors import InputError
from rockcast.methods.base import Method
from rockcast.methods.store import load_method, save_method
from rockcast.workflow import gpu, inversion, preparation, scoring
from rockcast.workflow.files import save_config, save_figures
from rockcast.workflow.job import Job
from rockcast.workflow.ledger import as_released, significant

if TYPE_CHECKING:
    from rockcast.report.page import Report

log = logging.getLogger(__name__)
MODEL = "model.ckpt"


def train(job: Job) -> Method:
    """Fit the configured method and write model.ckpt, unless that very model is there."""
    from rockcast.report.page import method_figures

    study, settings = job.study, job.config.method
    origin, released = (_origin(job, one) for one in (settings, as_released(settings)))
    if not job.config.overwrite and any(job.ledger.holds(MODEL, o) for o in (origin, released)):
        log.info("%s is already trained from these inputs and settings.", job.out / MODEL)
        return load_method(job.out / MODEL)
    job.ledger.check(MODEL, origin)
    job.ledger.check("config.yaml")
    if study.from_stacks:
        job.ledger.check("tie.json", job.origin())
    method = study.fit()
    from rockcast.realizations.simulated import learn  # `invert` starts without SciPy

    method.correlations = learn(study, method)
    with job.ledger.writing(MODEL, origin) as path:
        save_method(method, path)
        save_config(job)
        if study.calibrated:
            preparation.save_calibration(job)
        if study.tied:
            preparation.tie(job)
        save_figures(job, method_figures(method, study))
    return method


def _origin(job: Job, settings: Mapping[str, Any]) -> str:
    steps = job.config.trainer.get("max_steps") or job.study.steps(settings)
    shape = significant("method", settings) | {"steps": 0}
    return f"{job.origin(shape, job.config.data.path, job.study.training.selecting)}:{steps}"


def select(job: Job) -> None:
    """Train, choosing the network's size by validation."""
    if "candidates" not in job.config.method:
        name = job.config.method["name"]
        raise InputError(f"method={name} has no kernels to choose. Use mdn or trace_mdn, or train.")
    train(replace(job, study=job.study.trained(selecting=True)))


def run(job: Job) -> "Report":
    """Train, invert, score and report: whichever of them the field allows."""
    from rockcast.report.page import Report, write_report

    field = job.study.field
    if field is None:
        raise InputError(
            "run needs a field file: rockcast run FIELD.yaml. `rockcast demo` makes one."
        )
    if job.config.checkpoint:
        raise InputError("run trains its own model. To apply a checkpoint, use rockcast invert.")
    has_cubes = bool(field.spec.seismic.attributes) or field.has_stacks
    job.ledger.check("report.html")
    start = perf_counter()
    method, seconds = train(job), perf_counter() - start
    if job.config.logs:
        inversion.invert_logs_file(job, job.out / MODEL)
    made = inversion.invert_field(job, job.out / MODEL) if has_cubes else {}
    warnings = list(job.warnings)  # what the folds say is about fields with a well missing
    results = {}
    if job.config.blind and field.wells:
        with job.console.refitting():
            results = scoring.score_run(job, method, seconds)
    report = Report(job.study, method, results, warnings, drawn=job.drawn, **made)
    with job.ledger.writing("report.html") as path:
        write_report(path, report)
    log.info("Open %s", path)
    return report


def evaluate(job: Job) -> None:
    """Score methods at left-out wells."""
    with job.console.refitting():
        scoring.evaluate(job)


STEPS: dict[str, Callable[[Job], object]] = {
    "calibrate": preparation.calibrate,
    "tie": preparation.tie,
    "generate": preparation.generate,
    "train": train,
    "select": select,
    "evaluate": evaluate,
    "invert": inversion.invert,
    "gpu": gpu.check,
    "run": run,
    "demo": run,
}
