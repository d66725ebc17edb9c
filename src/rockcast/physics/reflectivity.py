"""P-P reflection coefficients: exact, and linear in the logarithms of three elastic parameters.

Angles are those of incidence, in degrees. Time is the last axis.
"""

from collections.abc import Sequence

import torch
from torch import Tensor

from rockcast.errors import InputError, suggest
from rockcast.physics.elastic import Elastic, Value, moduli

PARAMETERS = {
    "aki_richards": ("vp", "vs", "density"),
    "fatti": ("p_impedance", "s_impedance", "density"),
    "gray": ("bulk_modulus", "shear_modulus", "density"),
    "fsr": ("fluid_term", "rigidity_term", "density"),
}
"""What each linear model is linear in the logarithms of."""

MODELS = ("zoeppritz", *PARAMETERS)

DRY_RATIO = 2.0
"""γdry², the dry rock's (Vp/Vs)². See `safe_dry_ratio`."""

_CACHE = 1 << 15  # coefficients at a time for which Zoeppritz's temporaries stay in a CPU's cache

Angles = Sequence[float] | Tensor


def reflectivity(
    elastic: Elastic, angles: Angles, model: str = "zoeppritz", dry_ratio: float | None = None
) -> Tensor:
    """Coefficients `[..., angles, n - 1]` of the interfaces between `n` samples.

    `dry_ratio` is for "fsr" alone, which by default takes each trace's `safe_dry_ratio`.
    """
    vp, vs, density = torch.broadcast_tensors(*elastic)
    if model == "zoeppritz":
        return _in_pieces(Elastic(vp, vs, density), _radians(angles, vp))
    _check(model, MODELS)
    ratio = dry_ratio or (_safe_ratios(vp, vs) if model == "fsr" else DRY_RATIO)
    vs_vp = (vs[..., 1:] + vs[..., :-1]) / (vp[..., 1:] + vp[..., :-1])
    contrasts = to_parameters(Elastic(vp, vs, density), model, ratio).log().diff(dim=-1)
    return (coefficients(vs_vp, angles, model, ratio) * contrasts.unsqueeze(-3)).sum(-2)


def coefficients(
    vs_vp: Tensor, angles: Angles, model: str = "aki_richards", dry_ratio: Value = DRY_RATIO
) -> Tensor:
    """The weights `[..., angles, 3, n]` of the log contrasts, for a background Vs/Vp `[..., n]`.

    Gray's are equation 4 of Lang and Grana 2018, and f-s-r's equation 7 of Grana et al. 2022 with
    its rigidity term corrected.
    """
    _check(model, PARAMETERS)
    theta = _radians(angles, vs_vp)
    k = torch.atleast_1d(vs_vp).unsqueeze(-2) ** 2
    sec, shear = theta.cos() ** -2, k * theta.sin() ** 2
    if model == "aki_richards":
        terms = sec / 2, -4 * shear, 0.5 - 2 * shear
    elif model == "fatti":
        terms = sec / 2, -4 * shear, (1 - sec) / 2 + 2 * shear
    else:
        # Gray's K and μ are f and s of a frame without bulk modulus: γdry² = 4/3.
        rigid = (vs_vp**2 * (4 / 3 if model == "gray" else dry_ratio)).reshape(k.shape)
        terms = (1 - rigid) * sec / 4, rigid * sec / 4 - 2 * shear, 0.5 - sec / 4
    return torch.stack(torch.broadcast_tensors(*terms), dim=-2)


def to_parameters(elastic: Elastic, model: str, dry_ratio: Value = DRY_RATIO) -> Tensor:
    """The model's `PARAMETERS` as `[..., 3, n]`, moduli in GPa: s = γdry² ρVs², f = ρVp² - s."""
    _check(model, PARAMETERS)
    first, second, density = elastic
    if model == "fatti":
        first, second = first * density, second * density
    elif model != "aki_richards":
        first, second = moduli(elastic)
        if model == "fsr":
            first, second = first + (4 / 3 - dry_ratio) * second, dry_ratio * second
    return torch.stack(torch.broadcast_tensors(first, second, density), dim=-2)


def safe_dry_ratio(elastic: Elastic) -> float:
    """`DRY_RATIO`, or less if that is needed to keep f above a tenth of ρVp² at every sample."""
    return _safe_ratios(elastic.vp, elastic.vs).min().item()


def _safe_ratios(vp: Tensor, vs: Tensor) -> Tensor:
    squared = (vp / vs).nan_to_num(nan=torch.inf) ** 2
    return (0.9 * squared.amin(-1, keepdim=True)).clamp(max=DRY_RATIO)


def _in_pieces(elastic: Elastic, theta: Tensor) -> Tensor:
    *batch, n = elastic.vp.shape
    rows = max(1, _CACHE // (n * len(theta)))
    if elastic.vp.device.type != "cpu" or elastic.vp.numel() <= rows * n:
        return _zoeppritz(elastic, theta)
    pieces = zip(*(log.reshape(-1, n).split(rows) for log in elastic), strict=True)
    joined = torch.cat([_zoeppritz(Elastic(*piece), theta) for piece in pieces])
    return joined.reshape(*batch, len(theta), n - 1)


def _zoeppritz(elastic: Elastic, theta: Tensor) -> Tensor:
    """The real part of Aki and Richards's solution, written as (X - Y)/(X + Y).

    Units are the upper layer's Vp and density. Past a critical angle a vertical slowness turns
    imaginary; carrying real and imaginary parts apart is several times faster than complex tensors.
    """
    vp, vs, density = (log.unsqueeze(-2) for log in elastic)
    upper = vp[..., :-1]
    rho = density[..., 1:] / density[..., :-1]
    vs1, vs2 = ((v / upper).clamp(min=1e-4) ** 2 for v in (vs[..., :-1], vs[..., 1:]))
    p2, cos = theta.sin() ** 2, theta.cos()

    qs1 = (1 / vs1 - p2).sqrt()
    qp_re, qp_im = _root((upper / vp[..., 1:]) ** 2 - p2)
    qs_re, qs_im = _root(1 / vs2 - p2)
    both_re, both_im = qp_re * qs_re - qp_im * qs_im, qp_im * qs_re

    d = 2 * (rho * vs2 - vs1)
    dp2 = d * p2
    b = rho - dp2
    x_both, y_both, y_p = d * dp2 * qs1, (1 + dp2) ** 2, rho * qs1
    x_re = cos * (b * b * qs1 + rho * qs_re + x_both * both_re)
    x_im = cos * (rho * qs_im + x_both * both_im)
    y_re = (b - 1) ** 2 * p2 + y_p * qp_re + y_both * both_re
    y_im = y_p * qp_im + y_both * both_im
    sum_re, sum_im = x_re + y_re, x_im + y_im
    return ((x_re - y_re) * sum_re + (x_im - y_im) * sum_im) / (sum_re**2 + sum_im**2)


def _root(square: Tensor) -> tuple[Tensor, Tensor]:
    """Real and imaginary parts of a square root, with a finite gradient at 0."""
    root = square.abs().clamp(min=1e-14).sqrt()
    real = root * square.sign().clamp(min=0)
    return real, root - real


def _radians(angles: Angles, like: Tensor) -> Tensor:
    """A column of angles."""
    if not isinstance(angles, Tensor) and not all(abs(angle) < 90 for angle in angles):
        raise InputError(f"Angles of incidence must be below 90 degrees, not {list(angles)}.")
    return torch.as_tensor(angles, dtype=like.dtype, device=like.device).deg2rad().reshape(-1, 1)


def _check(model: str, known: Sequence[str] | dict) -> None:
    if model not in known:
        raise InputError(
            f"'{model}' is not a reflectivity model to use here. {suggest(model, known)}"
        )
