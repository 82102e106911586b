"""What a flow carries, and what a loop may change in it."""

import numpy as np
import pytest

import rles

PLANE = {"x": "periodic", "y": "periodic", "z": "flat"}
CONFIG = {
    "parameters": {"gain": 0, "nu": 0.05},
    "viscosity": "nu",
    "domain": {"min": [-2, -2, 0], "max": [2, 2, 0], "spacing": 0.125, "boundary": PLANE},
    "initial": {"velocity": [1, 0, 0]},
    "time": {"end": 0.4, "step": 0.04},
    "output": {"slices": []},
}
BALL = {"name": "ball", "cylinder": {"radius": 0.5}}
CARRIED = {
    "scalars": [{"name": "heat", "diffusivity": 0, "initial": "sin(pi*x/2)", "source": "gain"}],
    "tracers": [{"name": "smoke", "at": [[0, 1, 0]]}],
}


def test_a_scalar_and_a_tracer_go_with_the_stream_and_a_parameter_acts_at_once():
    flow = rles.Simulation(CONFIG | CARRIED)
    flow.advance(0.2)
    flow.parameters["gain"] = 5
    flow.advance(0.4)
    exact = np.sin(np.pi * (flow.axes[0] - 0.4) / 2) + 1
    assert np.allclose(flow.scalars["heat"][:, 3, 0], exact, atol=0.01)
    found = flow.sample([[[0.9, 0.3, 0]]])
    assert found["velocity"].shape == (1, 1, 3)
    assert found["heat"] == pytest.approx(1 + 0.5**0.5, abs=0.01)
    assert np.allclose(flow.tracers["position"], [[0.4, 1, 0]])
    assert not flow.solid.any() and np.allclose(flow.vorticity, 0)
    with pytest.raises(ValueError, match="`viscosity` names it"):
        flow.parameters["nu"] = 1
    with pytest.raises(KeyError, match="gian"):
        flow.parameters["gian"] = 1
    assert flow.parameters == {"gain": 5, "nu": 0.05}


def test_a_steered_body_has_the_forces_of_its_formula():
    shifted = rles.Simulation(CONFIG | {"bodies": [BALL | {"shift": [0, "t^2/2", 0]}]})
    steered = rles.Simulation(CONFIG | {"bodies": [BALL]})
    while steered.time < 0.39:
        steered.steer("ball", velocity=[0, steered.time + 0.04, 0])
        steered.step()
        shifted.step()
    assert np.allclose(steered.forces, shifted.forces, rtol=0.01)
    assert np.allclose(steered.bodies["ball"]["position"], [0, 0.08, 0])
    with pytest.raises(ValueError, match="plane flow"):
        steered.steer("ball", spin=[1, 0, 0])
    with pytest.raises(ValueError, match="no body"):
        steered.steer("bal", velocity=[0, 0, 0])


def test_a_run_gives_its_fluxes_tracers_and_surfaces(tmp_path):
    overrides = {"scalars[0].bodies": {"ball": 2}, "output.precision": "single"}
    config = CONFIG | CARRIED | {"bodies": [BALL]}
    run = rles.run(config, out=tmp_path / "run", overrides=overrides)
    flow = rles.Simulation(config, overrides=overrides)
    flow.advance(0.4)
    assert set(run.fluxes["surface"]) == {"ball"} and run.fluxes["flux"].sum() > 0
    assert np.allclose(run.fields[-1]["heat"], flow.scalars["heat"], atol=1e-6)
    assert np.array_equal(run.tracers[-1].position, flow.tracers["position"])
    surface = run.surfaces[-1]
    assert surface.position[surface.pressure.argmax(), 0] < -0.45
