"""Experiments on the public data, which is read where it lies."""

import os
from pathlib import Path

from rockcast.errors import InputError
from rockcast.resources import shipped


def data_folder() -> Path:
    """The folder that ROCKCAST_DATA names; by default shared/data beside the checkout."""
    if given := os.environ.get("ROCKCAST_DATA"):
        places = [Path(given)]
    else:
        places = [Path("../shared/data"), shipped("conf").parents[1] / "shared" / "data"]
    for place in places:
        if place.is_dir():
            return place.resolve()
    raise InputError(
        f"{places[0]}: no such folder. This experiment reads public data: "
        "set ROCKCAST_DATA to the folder that holds it (see docs/data.md)."
    )


def volve_wells(folder: Path, seed: int) -> Path:
    """The committed example, which finds its files through the environment."""
    os.environ["ROCKCAST_DATA"] = str(data_folder())
    return shipped("examples") / "volve_wells.yaml"
