import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from rockphypy import EM, Fluid
from scipy.integrate import solve_ivp

from rockcast.physics.elastic import moduli
from rockcast.physics.inclusions import dem_frame
from rockcast.physics.rock import Rock


@settings(max_examples=20)
@given(st.floats(15, 100), st.floats(1, 48), st.floats(0.04, 0.8), st.floats(0.01, 0.35))
def test_dem_matches_an_adaptive_integration_of_rockphypys_factors(k, mu, aspect, porosity):
    def slopes(phi, logs):
        return -np.array(EM.PQ(*np.exp(logs), 0, 0, aspect)) / (1 - phi)

    exact = np.exp(solve_ivp(slopes, (0, porosity), np.log([k, mu]), rtol=1e-7).y[:, -1])
    frame = dem_frame(k, mu, torch.tensor(porosity), aspect)
    assert [frame.bulk, frame.shear] == pytest.approx(exact, rel=0.01)
    assert frame.softening == pytest.approx((1 - exact[0] / k) / porosity, rel=0.01)


def test_round_pores_give_the_closed_form_at_a_poissons_ratio_of_a_fifth():
    porosity = torch.tensor([0.1, 0.3, 0.5], dtype=torch.float64)
    frame = dem_frame(40.0, 30.0, porosity, 0.99)  # both moduli fall as (1 - φ)²
    assert frame.bulk.numpy() == pytest.approx(40 * (1 - porosity.numpy()) ** 2, rel=1e-3)
    assert frame.shear.numpy() == pytest.approx(30 * (1 - porosity.numpy()) ** 2, rel=1e-3)


def test_carbonate_is_calcite_without_pores_and_follows_gassmann():
    rock = Rock("carbonate")
    assert [float(v) for v in rock(0.0, 0, 1)] == pytest.approx([6640, 3440, 2.71], rel=2e-3)
    dry = [float(v) for v in dem_frame(76.8, 32.0, torch.tensor(0.25), 0.15)[:2]]
    expected = Fluid.Gassmann(*dry, 76.8, 0.6, 0.25)
    assert np.ravel(moduli(rock(0.25, 0, 0))) == pytest.approx(expected, rel=1e-4)
