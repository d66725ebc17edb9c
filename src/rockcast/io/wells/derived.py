"""Elastic curves that follow from others."""

import numpy as np

from rockcast.io.units import physical
from rockcast.names import ELASTIC, QUANTITIES

# quantity = first * second, or first / second; in the order they are tried.
DERIVATIONS = (
    ("vp", "p_impedance", "/", "density"),
    ("density", "p_impedance", "/", "vp"),
    ("vs", "s_impedance", "/", "density"),
    ("vs", "vp", "/", "vp_vs"),
    ("p_impedance", "vp", "*", "density"),
    ("s_impedance", "vs", "*", "density"),
    ("vp_vs", "vp", "/", "vs"),
    ("vp_vs", "p_impedance", "/", "s_impedance"),
    ("s_impedance", "p_impedance", "/", "vp_vs"),
)


def check_together(
    files: str,
    values: dict[str, np.ndarray],
    dropped: dict[str, int],
    notes: dict[str, list[str]],
    noisy: bool,
) -> None:
    """Blank shear too fast for its P wave, and note a density and velocity that no rock has.

    Impedances that may be `noisy` seismic estimates keep any ratio.
    """
    if "vp" in values and "density" in values:
        gardner = values["density"] - 0.31 * values["vp"] ** 0.25  # Gardner et al. (1974)
        if np.isfinite(gardner).any() and abs(np.nanmedian(gardner)) > 0.55:
            notes["vp"].append(f"{files}: density does not suit the P velocity. Check their units.")
    for p, s in [("vp", "vs")] if noisy else [("vp", "vs"), ("p_impedance", "s_impedance")]:
        if p in values and s in values:
            fast = values[p] / values[s] < QUANTITIES["vp_vs"].low
            if count := int(fast.sum()):
                values[s] = np.where(fast, np.nan, values[s])
                dropped[s] += count
                notes[s].append(
                    f"{files}: {count} sample(s) of {s} are too high for {p} and are left out."
                )


def derive(
    files: str,
    values: dict[str, np.ndarray],
    sources: dict[str, str],
    problems: dict[str, str],
    notes: dict[str, list[str]],
    barred: set[str],
) -> None:
    """Add the curves that follow from others; these inherit the others' `notes` and `problems`.

    A curve in the file stands, and only its gaps are filled.
    """
    for name, a, operator, b in DERIVATIONS:
        if (
            a not in values
            or b not in values
            or (name in ELASTIC and name in {*values, *problems, *barred})
        ):
            continue
        result = physical(name, values[a] * values[b] if operator == "*" else values[a] / values[b])
        formula = f" {operator} ".join(
            f"({s})" if " " in s else s for s in (sources[a], sources[b])
        )
        if name in values:
            misfit = np.abs(result / values[name] - 1)
            if np.isfinite(misfit).any() and np.nanmedian(misfit) > 0.05:
                notes[name].append(
                    f"{files}: {sources[name]} differs from {a} {operator} {b} by "
                    f"{np.nanmedian(misfit):.0%}. To derive it instead, add curves: "
                    f"{{{name}: null}} to the well in the field file."
                )
            else:
                values[name] = np.where(np.isfinite(values[name]), values[name], result)
        elif name not in problems and np.isfinite(result).any():
            values[name], sources[name], notes[name] = result, formula, notes[a] + notes[b]
    for name, a, _, b in DERIVATIONS:
        problem = problems.get(a) or problems.get(b)
        if problem and name not in values and {a, b} <= {*values, *problems}:
            problems.setdefault(name, problem)
