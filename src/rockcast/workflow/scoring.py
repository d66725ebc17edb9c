"""The `evaluate` step: which methods are scored, and what is written about them."""

import logging
import re
from collections.abc import Mapping
from dataclasses import replace

from rockcast.errors import InputError
from rockcast.io.atomic import write_json
from rockcast.methods.base import Method
from rockcast.methods.registry import compared_on
from rockcast.posterior.scores import Result, brier, pooled, rank_coverage
from rockcast.workflow.files import save_config, save_figures
from rockcast.workflow.job import Job
from rockcast.workflow.ledger import significant

log = logging.getLogger(__name__)

VERSION = 1
RUN_EFFORT = 0.25
"""The share of the training steps that each fold gets when `run` scores its method."""


def evaluate(job: Job) -> dict[str, Result]:
    """Score `methods`, or all that apply."""
    if job.config.checkpoint:
        raise InputError(
            "evaluate refits each method without each well, so it takes no checkpoint=."
        )
    data = "points"
    if job.study.field and job.study.from_stacks:
        data = "stacks" if job.study.field.targets else "elastic"
    results = _score(job, job.config.methods or compared_on(data), optional=not job.config.methods)
    save_config(job, "evaluation_config.yaml")
    return results


def score_run(job: Job, method: Method, seconds: float) -> dict[str, Result]:
    """Score the method that `run` fitted in `seconds` beside the prior and any other `methods`."""
    name = job.config.method["name"]
    others = [*job.config.methods, "prior"]
    return _score(
        job, [name, *others], optional=True, fitted={name: (method, seconds)}, effort=RUN_EFFORT
    )


def _score(
    job: Job,
    names: list[str],
    *,
    optional: bool,
    fitted: Mapping[str, tuple[Method, float]] | None = None,
    effort: float = 1.0,
) -> dict[str, Result]:
    from rockcast.workflow.evaluate import assess_all

    if job.config.calibration or job.config.data.path:
        log.warning(
            "A given calibration or training set is used in every fold. If it was made from these "
            "wells, the scores are not blind."
        )
    methods = [job.preset(str(name)) for name in dict.fromkeys(names)]
    # A run's scores belong to its model, which has a guard of its own.
    chosen = [significant("method", method) for method in methods]
    origin = None if fitted else job.origin(chosen, significant("trainer", job.config.trainer))
    job.ledger.check("metrics.json", origin)
    results = assess_all(job.study, methods, optional=optional, fitted=fitted, effort=effort)
    if not results:
        raise InputError("No method applies to this field. The messages above say why.")
    metrics = {name: result.scores() for name, result in results.items()}
    with job.ledger.writing("metrics.json", origin) as path:
        write_json(path, metrics)
    with job.ledger.writing("evaluation.json") as path:
        write_json(
            path, {"version": VERSION, "methods": {k: _detail(r) for k, r in results.items()}}
        )
    _draw(job, results)
    log.info(_table(metrics, next(iter(results.values())).basis))
    return results


def _detail(result: Result) -> dict[str, object]:
    ranks = {name: pooled(result.predictions, name)[3] for name in result.scores()}
    return {
        "basis": result.basis,
        "fit_seconds": round(result.fit_seconds, 3),
        "predict_seconds": round(result.predict_seconds, 3),
        "pay_brier": brier(result.predictions),
        "rank_coverage80": {name: rank_coverage(r, 0.8) for name, r in ranks.items() if r.size},
        "places": {p.place: replace(result, predictions=[p]).scores() for p in result.predictions},
    }


def _draw(job: Job, results: Mapping[str, Result]) -> None:
    from rockcast.report.scores import logs_figure, methods_figure, reliability_figure

    save_figures(
        job, {"reliability": reliability_figure(results), "methods": methods_figure(results)}
    )
    for name, result in results.items():
        for number, prediction in enumerate(result.predictions, 1):
            if name != "prior" and prediction.at_well:
                stem = (
                    f"well{number}_{re.sub(r'[^A-Za-z0-9-]+', '_', prediction.place)[:40]}_{name}"
                )
                title = f"{prediction.place}: {name}, {result.basis}"
                save_figures(job, {stem: logs_figure(prediction, title)})


def _table(metrics: Mapping[str, Mapping[str, Mapping[str, float | None]]], basis: str) -> str:
    rows = [(name, target, s) for name, table in metrics.items() for target, s in table.items()]
    width = max(map(len, metrics)) + 2
    heading = "".join(f"{key:>15}" for key in rows[0][2]) if rows else ""
    lines = [f"\n{f'Scores: {basis}':<{width + 24}}{heading}"]
    for name, target, scores in sorted(rows, key=lambda row: row[1]):
        if scores["rmse"] is not None:
            cells = "".join(f"{'-' if v is None else f'{v:.4g}':>15}" for v in scores.values())
            lines.append(f"{target:<24}{name:<{width}}{cells}")
    return "\n".join(lines)
