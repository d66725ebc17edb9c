"""The files that place a well: its checkshots and its deviation survey."""

from rockcast.io.preamble import WellHead
from rockcast.io.wells.checkshots import CheckshotFile, Checkshots, read_checkshots
from rockcast.io.wells.deviation import Deviation, DeviationFile, read_deviation

__all__ = [
    "CheckshotFile",
    "Checkshots",
    "Deviation",
    "DeviationFile",
    "WellHead",
    "read_checkshots",
    "read_deviation",
]
