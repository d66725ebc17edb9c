"""Where the public data lies, and how experiments write their fields."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from rockcast.errors import InputError
from rockcast.io.atomic import write_text
from rockcast.io.segy.write import write_segy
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


def write_cube(folder: Path, name: str, values: np.ndarray, /, **keys: Any) -> str:
    """Write a SEG-Y file, and return what a field file in `folder` calls it."""
    write_segy(folder / f"{name}.sgy", values, **keys)
    return f"{name}.sgy"


def write_field_file(folder: Path, **field: Any) -> Path:
    write_text(folder / "field.yaml", yaml.safe_dump(field, sort_keys=False))
    return folder / "field.yaml"


def volve_wells(folder: Path, seed: int) -> Path:
    """The committed example, which finds its files through the environment."""
    os.environ["ROCKCAST_DATA"] = str(data_folder())
    return shipped("examples") / "volve_wells.yaml"
