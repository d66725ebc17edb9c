import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from pylops.avo import avo

from rockcast.errors import InputError
from rockcast.physics import reflectivity as r
from rockcast.physics.elastic import Elastic
from rockcast.physics.seismic import stack_coefficients, stack_reflectivity, synthetic
from rockcast.physics.wavelets import ricker

layers = st.tuples(st.floats(1600, 6500), st.floats(0.25, 0.68), st.floats(1.8, 2.9)).map(
    lambda x: (x[0], x[0] * x[1], x[2])
)


def logs(*layers, dtype=torch.float64):
    return Elastic(*torch.tensor(layers, dtype=dtype).T)


def boundary_conditions(upper, lower, degrees):
    """Zoeppritz's four equations, solved in complex numbers."""
    (a1, b1, r1), (a2, b2, r2) = upper, lower
    s1, t1, s2, t2 = np.sin(np.radians(degrees)) / a1 * np.array([a1, b1, a2, b2], dtype=complex)
    c1, d1, c2, d2 = np.sqrt(1 - np.array([s1, t1, s2, t2]) ** 2)
    e1, e2 = r1 * (1 - 2 * t1**2), r2 * (1 - 2 * t2**2)
    matrix = np.array(
        [
            [-s1, -d1, s2, d2],
            [c1, -t1, c2, -t2],
            [2 * r1 * b1 * t1 * c1, b1 * e1, 2 * r2 * b2 * t2 * c2, b2 * e2],
            [-a1 * e1, 2 * r1 * b1 * t1 * d1, a2 * e2, -2 * r2 * b2 * t2 * d2],
        ]
    )
    return np.linalg.solve(matrix, matrix[:, 0] * [-1, 1, 1, -1])[0].real


@given(layers, layers)
def test_zoeppritz_matches_pylops_before_the_critical_angle(upper, lower):
    angles = np.linspace(0, 0.9 * np.degrees(np.arcsin(min(1, upper[0] / lower[0]))), 7)
    ours = r.reflectivity(logs(upper, lower), angles)[:, 0]
    np.testing.assert_allclose(ours, avo.zoeppritz_pp(*upper, *lower, angles), atol=1e-9)


@pytest.mark.parametrize(("dtype", "error"), [(torch.float64, 1e-6), (torch.float32, 2e-4)])
@pytest.mark.parametrize("lower", [(2600, 1400, 2.1), (6100, 3700, 2.7), (1700, 600, 2.0)])
def test_zoeppritz_solves_the_boundary_conditions_past_both_critical_angles(lower, dtype, error):
    upper, angles = (2050, 800, 2.2), list(range(0, 90, 3))
    ours = r.reflectivity(logs(upper, lower, dtype=dtype), angles)[:, 0]
    np.testing.assert_allclose(
        ours, [boundary_conditions(upper, lower, a) for a in angles], atol=error
    )


def test_zoeppritz_has_finite_gradients_at_the_critical_angle_and_in_water():
    elastic = Elastic(*(x.requires_grad_() for x in logs((1500, 0, 1), (3000, 1500, 2.3))))
    values = r.reflectivity(elastic, [0, 30, 60])
    assert values[0, 0].item() == pytest.approx((6900 - 1500) / (6900 + 1500))
    assert all(g.isfinite().all() for g in torch.autograd.grad(values.sum(), elastic))


def test_large_batches_equal_single_traces():
    vp = 2000 + 2000 * torch.rand(3, 200, 50, generator=torch.Generator().manual_seed(0))
    batch = r.reflectivity(Elastic(vp, vp / 2, vp**0.25 / 3), [0, 20, 40])
    last = vp[2, -1]
    torch.testing.assert_close(
        batch[2, -1], r.reflectivity(Elastic(last, last / 2, last**0.25 / 3), [0, 20, 40])
    )


@pytest.mark.parametrize("model", r.PARAMETERS)
@given(upper=layers)
def test_linear_models_tend_to_zoeppritz(model, upper):
    elastic = logs(upper, tuple(np.array(upper) * [1.0002, 0.9999, 1.0001]))
    linear, exact = (r.reflectivity(elastic, [0, 15, 30, 40], m) for m in (model, "zoeppritz"))
    torch.testing.assert_close(linear, exact, rtol=1e-3, atol=0)


def test_linear_coefficients_match_pylops():
    angles, vs_vp = np.array([0.0, 17, 38]), torch.tensor([0.4, 0.6], dtype=torch.float64)
    peer = np.stack(avo.akirichards(angles, vs_vp.numpy(), 2), axis=1)
    np.testing.assert_allclose(r.coefficients(vs_vp, angles), peer, atol=1e-12)
    peer = np.stack(avo.fatti(angles, vs_vp.numpy(), 2), axis=1)
    np.testing.assert_allclose(r.coefficients(vs_vp, angles, "fatti"), peer, atol=1e-12)


def test_the_fluid_term_stays_positive_in_gas_sand():
    elastic = logs((2800, 2050, 2.0), (3000, 1500, 2.4))
    assert r.to_parameters(elastic, "fsr").min() < 0
    assert r.reflectivity(elastic, [20], "fsr").isfinite().all()


@pytest.mark.parametrize("model", r.MODELS)
def test_synthetics_have_right_gradients(model):
    elastic = logs((2000, 900, 2.1), (3600, 2000, 2.3), (3000, 1500, 2.4))
    inputs = [x.requires_grad_() for x in (*elastic, ricker(40, 4, 5, torch.float64))]
    assert torch.autograd.gradcheck(
        lambda *x: synthetic(Elastic(*x[:3]), [(0, 10), (42, 42)], x[3], model), inputs
    )


@pytest.mark.parametrize("model", r.MODELS)
def test_synthetics_stay_on_their_device(model):
    log = torch.empty(7, 40, device="meta")
    stacks = synthetic(Elastic(log, log, log), [(0, 15), (15, 30)], ricker(30, 4), model)
    assert (stacks.device.type, stacks.shape) == ("meta", (7, 2, 40))


def test_a_stack_is_the_mean_over_its_angles():
    elastic = logs((2800, 1200, 2.3), (3000, 1800, 2.1))
    dense = r.reflectivity(elastic, np.arange(18.01, 42, 0.02)).mean()
    stack = stack_reflectivity(elastic, [(0, 0), (18, 42)])
    assert stack[1].tolist() == pytest.approx([dense.item(), 0], abs=1e-6)
    weights = stack_coefficients(torch.tensor([0.5]), [(0, 30)])
    assert weights[0, 0, 0].item() == pytest.approx(np.tan(np.pi / 6) / (np.pi / 3))


def test_the_norwegian_sea_stacks_are_reproduced(data):
    well, stacks = (
        torch.from_numpy(np.loadtxt(data / "norwegian_sea" / name, delimiter=",", skiprows=1).T)
        for name in ("well.csv", "stacks.csv")
    )
    elastic = Elastic(1000 * well[4], 1000 * well[5], well[6])
    ours = synthetic(elastic, [(15, 15), (30, 30), (45, 45)], ricker(45, 1), "aki_richards")
    assert (ours[:, :-1] - stacks[1:]).abs().max() < 1e-6


@pytest.mark.parametrize(
    ("angles", "model", "message"),
    [
        ([(30, 10)], "fatti", "lowest"),
        ([(0, 95)], "fatti", "90"),
        ([(0, 9)], "zoepritz", "zoeppritz"),
    ],
)
def test_mistakes_are_explained(angles, model, message):
    with pytest.raises(InputError, match=message):
        stack_reflectivity(logs((2000, 900, 2.1), (3600, 2000, 2.3)), angles, model)
