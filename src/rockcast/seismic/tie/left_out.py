"""Placing a well that took no part in the tie."""

from rockcast.field.well import Well
from rockcast.numerics import dominant_period
from rockcast.seismic.acquisition import Acquisition
from rockcast.seismic.tie.pair import align
from rockcast.seismic.tie.site import Site
from rockcast.seismic.tie.tie import pair_up, stays
from rockcast.seismic.tie.tied_well import TiedWell
from rockcast.seismic.tie.wells import find_wells, ms_per_unit


def tie_left_out(site: Site, well: Well, acquisition: Acquisition) -> TiedWell | None:
    """A well placed on the window with the wavelets of `acquisition`; None if it cannot be.

    Only its bulk shift is fitted, so the well can score a model that has never seen it.
    """
    found = find_wells(site, [well], quiet=True).placed
    if not found:
        return None
    scale, step = ms_per_unit(acquisition.domain, found), acquisition.interval
    wavelets = acquisition.wavelets.double().cpu().numpy()
    period = dominant_period(wavelets)
    pair = pair_up(site, found[0], acquisition.stacker, wavelets.shape[1] // 2, period, scale)
    shift = float(align([pair], wavelets, period, step * scale, signed=True).shifts[0]) * step
    return site.move(found[0], 0.0 if stays(found[0], shift, scale) else shift).cut(
        site.window.time
    )
