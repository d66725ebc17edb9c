import numpy as np
import pytest
import torch

from rockcast.methods.avo.terms import Terms
from rockcast.methods.linearized.constituents import Constituents, resolved
from rockcast.physics.elastic import Elastic
from rockcast.physics.reflectivity import reflectivity
from rockcast.physics.rock import MODELS, Rock

GRAY = Terms("moduli")
CRITICAL = 0.4
NUR = Constituents(Rock("nur", {"k_quartz": 37.0, "mu_quartz": 46.0, "rho_clay": 2.5}))
ROCKS = torch.rand(50, 3, generator=torch.Generator().manual_seed(0)).double()
ROCKS[:, 0] *= 0.3

TABLE_1 = {
    "minerals": [[36, 45, 2.65, 2.25, 1.03, 0.25], [29, 36, 2.57, 2.25, 1.03, 0.25]],
    "fluid": [[36, 45, 2.65, 0.63, 0.64, 0.25], [36, 45, 2.65, 2.25, 1.03, 0.25]],
    "porosity": [[36, 45, 2.65, 2.25, 1.03, 0.25], [36, 45, 2.65, 2.25, 1.03, 0.15]],
}


def appendix_a(km, gm, rm, kf, rf, phi, p0=CRITICAL):
    """Lang and Grana 2018, A-1 to A-18."""
    first, second = kf * (1 - p0 + phi) + km * (p0 - phi), kf * (1 - p0) + km * p0
    top = kf**2 * (1 - p0) * (1 - p0 + phi) + 2 * km * kf * (1 - p0) * (p0 - phi)
    c11 = (top + km**2 * p0 * (p0 - phi)) / (km * first * second)
    density = rm * (1 - phi) + rf * phi
    return [
        [c11, 0, 0, phi * km / (first * second), 0, (kf - km) / first],
        [0, 1 / gm, 0, 0, 0, 1 / (phi - p0)],
        [0, 0, (1 - phi) / density, 0, phi / density, (rf - rm) / density],
    ]


def test_autograd_jacobian_is_appendix_a():
    six = NUR.six(ROCKS)
    six[:, :5] = six[:, :5].lerp(six.roll(1, 0)[:, :5], torch.linspace(0, 1, 5).double())
    expected = [appendix_a(*row) for row in six.tolist()]
    np.testing.assert_allclose(NUR.linearize(six, GRAY)[1], expected, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("case", "worst"), [("minerals", 1e-3), ("fluid", 1e-3), ("porosity", 5e-3)]
)
def test_table_1_follows_aki_richards_and_zoeppritz(case, worst):
    six = torch.tensor(TABLE_1[case], dtype=torch.float64)
    angles = list(range(0, 31, 5))
    layers = NUR.elastic(six)
    np.testing.assert_allclose(layers.vs[0] ** 2 * layers.density[0], 45e6 * (1 - 0.25 / CRITICAL))
    vs_vp = float(layers.vs.sum() / layers.vp.sum())
    jacobian = NUR.linearize(six.mean(0), GRAY)[1]
    linear = GRAY.weights(vs_vp, [(a, a) for a in angles]) @ jacobian @ (six[1] - six[0])
    assert linear.abs().max() > 0.02
    np.testing.assert_allclose(
        linear, reflectivity(layers, angles, "aki_richards")[:, 0], atol=worst
    )
    np.testing.assert_allclose(linear[:5], reflectivity(layers, angles)[:5, 0], atol=0.012)


@pytest.mark.parametrize(
    "model", [name for name in MODELS if name != "constant"]
)  # it has no fluid
def test_six_parameters_give_what_any_rock_model_gives(model):
    rock = Rock(model, {"api": 30.0, "salinity": 0.05})
    constituents = Constituents(resolved(rock))
    six = constituents.six(ROCKS)
    np.testing.assert_allclose(constituents.rocks(six), ROCKS, atol=2e-4)
    expected = torch.stack(rock(*ROCKS.T))
    np.testing.assert_allclose(torch.stack(constituents.elastic(six)), expected, rtol=1e-3)


def test_a_users_model_without_named_minerals_has_the_right_slopes(tmp_path):
    file = tmp_path / "han.py"
    file.write_text(
        "def han(phi, clay, sw):\n"
        "    return 5590 - 6930 * phi - 2180 * clay + 200 * sw, 3520 - 4910 * phi - 1590 * clay, "
        "2.65 - phi * (2 - 0.3 * sw)\n"
    )
    rock = Rock(f"{file}:han")
    constituents, terms = Constituents(resolved(rock)), Terms("velocity")
    point, step = torch.tensor([[0.2, 0.3, 0.6], [0.002, -0.01, 0.01]]).double()
    ends = torch.stack([point - step, point + step])
    jacobian = constituents.linearize(constituents.six(point), terms)[1]
    change = terms.of(Elastic(*rock(*ends.T))).diff(dim=0)[0]
    np.testing.assert_allclose(jacobian @ constituents.six(ends).diff(dim=0)[0], change, rtol=0.03)
