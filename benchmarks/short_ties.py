"""Are the noise and the wavelet's errors that one short well reports the true ones?

Each trial ties a short log, then meets the rest of the earth: the misfit of a long well under the
same wavelet is the noise that a method will face. The seismic is made without rockcast's physics.
Its noise lies in the wavelet's band, at 0.3 to 1 times the signal, and its phase is 0 ± 20°.
Target: the rms of true over stated error is 0.8 to 1.25, for the noise and for the scale.
"""

import logging
import tempfile
from pathlib import Path

import numpy as np
from scipy.special import expit

from rockcast.seismic.tie.acquisition import from_tie
from rockcast.seismic.tie.errors import wavelet_errors
from rockcast.seismic.tie.left_out import tie_left_out
from rockcast.seismic.tie.site import Site
from rockcast.seismic.tie.stacks import stackers
from rockcast.seismic.tie.tie import pair_up, tie
from rockcast.seismic.tie.wells import find_wells
from rockcast.seismic.wavelet.fit import delay_and_phase
from tests.field.layer_cake import STEP, Cake, wavelet

FREQUENCY = 22.0
SEEDS = range(100, 160)


def trial(folder: Path, seed: int, length: float) -> list[float]:
    """True over stated error of the noise, the plain misfit and the scale; then whether the
    polarity is wrong, and the stated probability of that."""
    random = np.random.default_rng(seed)
    cake, phase = Cake(folder, seed, shape=(3, 9)), 20 * random.standard_normal()
    clean = cake.traces(0, frequency=FREQUENCY, phase=phase)
    band = wavelet(np.arange(-25, 26) * STEP, FREQUENCY)
    noise = np.stack([np.convolve(random.standard_normal(180), band, "valid") for _ in clean])
    data = clean + random.uniform(0.3, 1.0) * clean.std() * noise / noise.std()
    wells = [cake.well("A", 5, 5 * random.standard_normal()) | {"tops": {}}, cake.well("B", 2)]
    header, *rows = (folder / "A.csv").read_text().splitlines()
    count = int(length / 570 * len(rows))
    first = random.integers(len(rows) // 10, len(rows) - count - 200)
    (folder / "A.csv").write_text("\n".join([header, *rows[first : first + count]]))
    site = Site.open(cake.field(wells, stacks=[{"path": cake.cube("s", data), "angles": [0, 0]}]))

    placed = find_wells(site, site.field.wells[:1]).placed
    stacker, _ = stackers(site, placed)
    tied = tie(site, stacker, placed, 1.0)
    acquisition = from_tie(site, tied, stacker, None)
    other = tie_left_out(site, site.field.wells[1], acquisition)
    assert other is not None
    pair = pair_up(site, other, stacker, tied.wavelets.shape[1] // 2, tied.period, 1.0)
    seen, made = pair.data[pair.live], pair.synthetic(tied.wavelets)[pair.live]
    misfit = np.sqrt(np.mean((seen - made) ** 2))
    return [
        misfit / float(acquisition.noise[0]),
        misfit / np.sqrt(np.nanmean((tied.pairs[0].data - tied.held_out[0]) ** 2)),
        np.log(abs(seen @ made / (made @ made))) / wavelet_errors(tied, acquisition).scale,
        np.cos(np.radians(delay_and_phase(tied.wavelets[0])[1] - phase)) < 0,
        expit(-tied.log_odds),
    ]


def main() -> None:
    logging.disable(logging.WARNING)
    for length in 120, 300:
        with tempfile.TemporaryDirectory() as folder:
            rows = np.array([trial(Path(folder), seed, length) for seed in SEEDS])
        noise, plain, scale = np.sqrt(np.mean(rows[:, :3] ** 2, 0))
        wrong, stated = rows[:, 3:].mean(0)
        verdict = "met" if min(noise, scale) >= 0.8 and max(noise, scale) <= 1.25 else "MISSED"
        print(
            f"{length} ms of log, true over stated error: noise {noise:.2f} (misfit alone "
            f"{plain:.2f}), scale {scale:.2f}: {verdict}. Polarity wrong in {wrong:.0%}, stated "
            f"{stated:.0%}."
        )


if __name__ == "__main__":
    main()
