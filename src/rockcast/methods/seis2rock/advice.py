"""What a user must hear about a fit before trusting it."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from rockcast.methods.seis2rock.settings import Settings

log = logging.getLogger(__name__)
LEAST_SPREAD = 1e-3
_TOLERABLE = 0.6  # noise in a result, as a share of the logs' own departure from the background


def advise(record: Mapping[str, Any], names: Sequence[str], settings: Settings) -> None:
    """Log what was chosen, and warn of noise amplified or nothing learned."""
    log.info(
        "Seis2Rock chose the %s regulariser, with %s basis functions.",
        record["regulariser"].replace("_", " "),
        ", ".join(f"{p} ({name})" for p, name in zip(record["functions"], names, strict=True)),
    )
    if settings.count is not None:
        _check_count(settings.count, (record["signal"] / record["noise"]).tolist())
    remedy = (
        "Set method.basis_functions and method.weight to auto."
        if settings.count or settings.fixed
        else "Check the well ties and the wavelet."
    )
    keys = ("spread", "amplified", "error", "background_error")
    for name, spread, noise, error, before in zip(names, *(record[k] for k in keys), strict=True):
        if spread <= 1.01 * LEAST_SPREAD:
            log.warning(
                f"{name} does not vary in the wells, so Seis2Rock cannot learn it: the result is "
                "the background, and its uncertainty means nothing. Add a well where it varies."
            )
        elif noise > _TOLERABLE * spread:
            log.warning(
                f"NOISE IS AMPLIFIED: with these settings noise alone moves {name} by {noise:.2g}, "
                f"where the logs depart from the background by {spread:.2g}. {remedy}"
            )
        elif before == 0:
            log.warning(
                f"No log of {name} could be left out and tested, so Seis2Rock's settings for it "
                "come from the noise level alone, and its uncertainty is that of the background."
            )
        elif error > 0.98 * before:
            log.warning(
                f"At left-out logs Seis2Rock predicts {name} no better than the background does "
                f"(error {error:.2g} against {before:.2g}). {remedy}"
            )


def _check_count(count: int, ratios: Sequence[float]) -> None:
    """`ratios` is signal over noise amplitude for each basis function."""
    if count > len(ratios):
        log.warning(
            f"method.basis_functions={count}, but the data have only {len(ratios)}: all are used."
        )
    if (weakest := min(ratios[:count])) < 0.5:
        above = next(i for i, ratio in enumerate(ratios) if ratio < 0.5)
        log.warning(
            f"NOISE IS AMPLIFIED: method.basis_functions={count} uses a function in which noise is "
            f"{1 / weakest:.3g} times the signal. Only the first {max(above, 1)} can be used "
            "undamped. Set method.basis_functions=auto."
        )
