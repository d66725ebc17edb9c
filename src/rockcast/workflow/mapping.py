"""Thickness maps, as tables, a picture and totals."""

import logging
from typing import Any

import numpy as np

from rockcast.inference.maps import Maps, totals
from rockcast.io.atomic import atomic, write_json
from rockcast.methods.base import Method
from rockcast.workflow.files import save_figures
from rockcast.workflow.job import Job

log = logging.getLogger(__name__)


def write_maps(job: Job, maps: Maps, method: Method) -> dict[str, Any]:
    """Write <map>.xyz, figures/maps.png and maps.json, whose content is returned."""
    from rockcast.report.maps import maps_figure

    field, survey = job.study.field, maps.survey
    assert field is not None
    located = survey.has_coordinates
    places = (survey.x, survey.y) if located else (survey.inline, survey.crossline)
    for name, values in maps.values.items():
        rows = np.column_stack([*places, values])
        header = f"{'x y' if located else 'inline crossline'} z\n"
        with job.ledger.writing(f"{name}.xyz") as path, atomic(path) as temporary:
            about = f"# Expected {name.replace('_', ' ')}, {maps.unit}\n{header}".rstrip()
            known = rows[np.isfinite(rows).all(1)]
            np.savetxt(
                temporary, known, "%.12g %.12g %.5g", header=about, comments="", encoding="utf-8"
            )
    summary = totals(maps, method, field, job.study.seed)
    with job.ledger.writing("maps.json") as path:
        write_json(path, summary)
    save_figures(job, {"maps": maps_figure(maps, field)})
    for name, row in summary["maps"].items():
        log.info("Mean %s: %.3g %s.", name.replace("_", " "), row["mean"], maps.unit)
    return summary
