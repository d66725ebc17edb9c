import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from rockphypy import BW, EM, GM, Fluid

from rockcast.errors import InputError
from rockcast.physics import fluids, media
from rockcast.physics.elastic import attributes, moduli
from rockcast.physics.rock import BOUNDS, MODELS, Rock

POROUS = [name for name in MODELS if name != "constant"]


def double(*values):
    return [torch.tensor(value, dtype=torch.float64) for value in values]


def test_mixing_laws_match_rockphypy():
    expected = EM.VRH(np.array([0.7, 0.3]), np.array([36.6, 21.0]))
    ours = [law(0.3, 36.6, 21.0) for law in (media.voigt, media.reuss, media.hill)]
    assert ours == pytest.approx(np.ravel(expected))


@given(st.floats(0.01, 0.35), st.floats(0, 1), st.floats(0, 1))
def test_nur_is_the_reference_rock(phi, clay, sw):
    k, mu = (EM.VRH(np.array([1 - clay, clay]), np.array(m))[2] for m in ([36.6, 21], [44, 7]))
    k_fluid = 1 / (sw / 2.625 + (1 - sw) / 0.6)
    expected = Fluid.vels(
        *EM.cripor(k, mu, phi, 0.4),
        k,
        2.65 - 0.07 * clay,
        k_fluid,
        0.6 + 0.408 * sw,
        phi,
    )
    assert np.ravel(Rock()(*double(phi, clay, sw))) == pytest.approx(np.ravel(expected))


@pytest.mark.parametrize(
    ("model", "peer"), [("soft_sand", GM.softsand), ("stiff_sand", GM.stiffsand)]
)
@given(phi=st.floats(0.01, 0.36), pressure=st.floats(2, 60), friction=st.floats(0, 1))
def test_granular_sands_match_rockphypy(model, peer, phi, pressure, friction):
    rock = Rock(model, {"pressure": pressure, "friction": friction, "critical_porosity": 0.36})
    expected = Fluid.Gassmann(*peer(36.6, 44, phi, 0.36, 9, pressure, friction), 36.6, 2.625, phi)
    assert np.ravel(moduli(rock(*double(phi, 0, 1)))) == pytest.approx(expected)


def test_gassmann_matches_rockphypy_and_is_the_mineral_without_pores():
    (phi,) = double([0.25, 0.0])
    frame = media.nur_frame(36.6, 44, phi.requires_grad_(), 0.4)
    saturated = media.saturate(frame, 36.6, 2.2, phi)
    expected = Fluid.Gassmann(36.6 * (1 - 0.25 / 0.4), 9, 36.6, 2.2, 0.25)[0]
    assert saturated.tolist() == pytest.approx([expected, 36.6])
    assert torch.autograd.grad(saturated.sum(), phi)[0].isfinite().all()


def test_laminated_follows_appendix_b():
    phi_e, clay, sw, load = 0.2, 0.25, 0.3, 30 / 20
    phi = phi_e / (1 - clay)
    dry = EM.cripor(36.6, 44, phi, 0.4 * load**0.05 + 0.3 * phi)
    sand = np.array(Fluid.Gassmann(*dry, 36.6, 1 / (sw / 2.625 + (1 - sw) / 0.6), phi))
    wet_clay = np.array([21, 7]) * load**0.2 * np.exp(-2 * phi_e)
    shale = 1 / ((1 - clay) / np.array([36.6, 44]) + clay / wet_clay)
    elastic = Rock("laminated", {"pressure": 30, "sand_porosity_trend": 0.3})(
        *double(phi_e, clay, sw)
    )
    assert np.ravel(moduli(elastic)) == pytest.approx(1 / ((1 - clay) / sand + clay / shale))
    assert elastic.density == pytest.approx(0.55 * 2.65 + 0.25 * 2.58 + 0.2 * (0.3 * 1.008 + 0.42))


def test_wyllie_wood_is_boschs_equations_13_to_15():
    phi, sw = 0.3, 0.6
    v_matrix, v_brine, v_gas = np.sqrt([(36.6 + 4 / 3 * 44) / 2.65, 2.625 / 1.008, 1]) * 1000
    cross = 0.6 / (1.008 * v_brine**2) + 1.008 / (0.6 * v_gas**2)
    v_fluid = (sw**2 / v_brine**2 + (1 - sw) ** 2 / v_gas**2 + sw * (1 - sw) * cross) ** -0.5
    rho_fluid = 0.6 * (1 - sw) + 1.008 * sw
    z = v_matrix * 2.65 * (1 - phi * (1 - rho_fluid / 2.65)) / (1 - phi * (1 - v_matrix / v_fluid))
    assert attributes(Rock("wyllie_wood")(phi, 0, sw), ["p_impedance"]).item() == pytest.approx(z)


def test_raymer_velocity_of_a_clean_wet_sand():
    assert Rock("raymer")(0.2, 0, 1).vp.item() == pytest.approx(
        0.64 * 5995.8 + 0.2 * 1613.7, abs=0.1
    )


@pytest.mark.parametrize("model", MODELS)
@given(seed=st.integers(0, 10**6))
def test_values_and_gradients_are_finite_for_all_fittable_parameters(model, seed):
    rock, random = Rock(model), np.random.default_rng(seed)
    corners = {
        k: torch.tensor(v[random.integers(2)], requires_grad=True) for k, v in rock.bounds.items()
    }
    axes = torch.tensor([0, 0.1, 0.25, 0.4, 0.6]), torch.tensor([0, 0.5, 1]), torch.tensor([0.0, 1])
    grid = [axis.clone().requires_grad_() for axis in torch.meshgrid(*axes, indexing="ij")]
    values = torch.stack(rock(*grid, **corners))
    assert values.isfinite().all() and (values > 0).all()
    assert all(
        g.isfinite().all() for g in torch.autograd.grad(values.sum(), [*grid, *corners.values()])
    )


@pytest.mark.parametrize("model", POROUS)
def test_gradients_are_right_even_at_zero_porosity(model):
    rock = Rock(model, {"api": 30, "salinity": 0.05})
    inputs = double([0.0, 0.2, 0.5], [0.3, 0.1, 0.2], [0.5, 1.0, 0.2], 25.0, 9.0)

    def run(phi, clay, sw, pressure, mu_clay):
        return rock(phi, clay, sw, pressure=pressure, mu_clay=mu_clay)

    assert torch.autograd.gradcheck(run, [x.requires_grad_() for x in inputs], atol=1e-4)


@pytest.mark.parametrize("model", POROUS)
def test_models_stay_on_their_device_and_broadcast(model):
    phi, api = torch.empty(4, 1, device="meta"), torch.empty(5, device="meta")
    for log in Rock(model)(phi, 0.2, 1.0, api=api):
        assert (log.device.type, log.shape) == ("meta", (4, 5))


@pytest.mark.parametrize("model", POROUS)
def test_defaults_lie_within_the_shared_bounds(model):
    dolomite = {"k_quartz": (30, 100)} if model == "carbonate" else {}
    assert Rock(model).bounds == {name: BOUNDS[name] for name in Rock(model).defaults} | dolomite


@given(st.floats(20, 150), st.floats(5, 70))
def test_batzle_wang_matches_rockphypy(t, p):
    def check(ours, peer):
        assert np.ravel(ours) == pytest.approx(peer[::-1])

    check(fluids.brine(*double(t, p, 0.08)), BW.rho_K_brine(t, p, 0.08))
    check(fluids.gas(*double(t, p, 0.7)), BW.rho_K_gas(p, t, 0.7))
    check(fluids.oil(*double(t, p, 35, 0, 0.7)), BW.rho_K_oil(p, t, 141.5 / 166.5))
    # rockphypy leaves the density of live oil at saturation pressure; the velocity is the same.
    bulk, density = fluids.oil(*double(t, p, 35, 85, 0.7))
    peer_density, peer_bulk = BW.rho_K_go(p, t, 141.5 / 166.5, 0.7, 85)
    assert (bulk / density).item() == pytest.approx(peer_bulk / peer_density)
    assert 1 < density / peer_density < 1.1


def test_a_misspelt_attribute_is_named():
    with pytest.raises(InputError, match="p_impedance"):
        attributes(Rock()(0.2, 0.1, 1), ["pimpedance"])
