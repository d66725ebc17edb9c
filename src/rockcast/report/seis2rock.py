"""Figures of a Seis2Rock fit."""

import numpy as np
from matplotlib.figure import Figure

from rockcast.methods.seis2rock.model import Seis2Rock
from rockcast.methods.study import Study
from rockcast.report.style import COLOURS, figure


def figures(method: Seis2Rock, study: Study) -> dict[str, Figure]:
    """The basis functions, and how far above the noise each one stands."""
    made, ((shapes, sizes),) = figure(1, 2, (9.5, 3.8))
    angles = np.mean(method.frontend.acquisition.angles, 1)
    for i, (function, colour) in enumerate(zip(method.projection.basis.T, COLOURS, strict=False)):
        shapes.plot(angles, function, ".-", color=colour, label=f"{i + 1}")
    shapes.set(xlabel="Angle, degrees", ylabel="Weight", title="Basis functions in use")
    shapes.legend(fontsize="small")
    for colour, key in zip(COLOURS, ("signal", "noise"), strict=False):
        values = method.record[key][:10]
        sizes.semilogy(np.arange(len(values)) + 1, values, "o-", color=colour, label=key.title())
    sizes.set(xlabel="Basis function", ylabel="Rms coefficient", title="At the wells")
    sizes.legend(fontsize="small")
    return {"seis2rock_basis": made}
