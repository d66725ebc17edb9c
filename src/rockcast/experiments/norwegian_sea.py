"""The Norwegian Sea well of Grana's SeReMpy, written out as an ordinary field of one trace."""

from functools import partial
from pathlib import Path

from rockcast.experiments.data import data_folder, write_cube, write_field_file
from rockcast.io.tables import read_table
from rockcast.io.wavelets import write_wavelet
from rockcast.io.wells.logs import read_logs
from rockcast.io.wells.write import write_csv
from rockcast.names import ELASTIC, TARGETS
from rockcast.physics.wavelets import ricker

INTERVAL = 1.0
FREQUENCY = 45.0
ANGLES = (15, 30, 45)
CUTOFF = 0.04
"""Of the background's Butterworth filter, as a share of the Nyquist frequency."""

NOISE = 0.1
"""The noise that methods are told to allow for, as a share of each stack's standard deviation.

None is added. But the stacks are Aki-Richards, which no method's forward model matches exactly.
"""

CREDIT = "Norwegian Sea well and modelled stacks: Dario Grana, SeReMpy, MIT licence"


def build(folder: Path, seed: int) -> Path:
    """Three stacks, the wavelet they were made with, and the filtered logs as background.

    The stacks are sampled at the 98 interfaces between the well's 99 samples. Each is filed under
    the sample above it, which is the convention of `physics.seismic.synthetic`.
    """
    from scipy.signal import butter, filtfilt

    source = data_folder() / "norwegian_sea"
    logs = read_logs([source / "well.csv"])
    assert logs.time is not None
    time, curves = logs.time.round(6), {name: logs.curves[name] for name in (*TARGETS, *ELASTIC)}
    cube = partial(
        write_cube, folder, text=CREDIT, inline=1, crossline=[1], interval=INTERVAL, start=time[0]
    )
    write_csv(folder / "well.csv", {"time": time, **curves})
    write_wavelet(folder / "wavelet.csv", ricker(FREQUENCY, INTERVAL, 65).numpy(), INTERVAL)
    stacks = [
        {
            "path": cube(f"stack_{angle}", values[None]),
            "angles": [angle, angle],
            "noise": float(NOISE * values.std()),
        }
        for angle, values in zip(ANGLES, read_table(source / "stacks.csv").columns[1:], strict=True)
    ]
    background = {
        name: cube(f"background_{name}", filtfilt(*butter(3, CUTOFF), values)[None, :-1])
        for name, values in curves.items()
    }
    wells = [{"name": "Norwegian Sea", "logs": "well.csv"}]
    seismic = {"stacks": stacks, "wavelet": "wavelet.csv", "background": background}
    return write_field_file(folder, credit=CREDIT, wells=wells, seismic=seismic)
