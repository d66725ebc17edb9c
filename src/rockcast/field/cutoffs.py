"""The user's pay cut-offs and facies, as boxes in the space of the targets."""

from math import inf

from rockcast.field.spec.field import FieldSpec

Ranges = dict[str, tuple[float, float]]


def boxes(spec: FieldSpec) -> dict[str, Ranges]:
    """Closed ranges of targets for "pay", if there are cut-offs, and for each facies."""
    cuts = vars(spec.pay) if spec.pay else {}
    pay = {
        name: (cut, inf) if name == "porosity" else (-inf, cut)
        for name, cut in cuts.items()
        if cut is not None
    }
    facies: dict[str, Ranges] = {
        name: {str(target): pair for target, pair in ranges.items()}
        for name, ranges in spec.facies.items()
    }
    return ({"pay": pay} if pay else {}) | facies
