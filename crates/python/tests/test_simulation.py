import json
import logging
import pickle
from pathlib import Path

import numpy as np
import pytest
from support import error

import rles


def taylor_green(flow):
    """The exact velocity and pressure of the `config` fixture."""
    x, y, _ = np.meshgrid(*flow.axes, indexing="ij")
    decay = np.exp(-2 * 0.02 * flow.time)
    velocity = np.stack([np.sin(x) * np.cos(y), -np.cos(x) * np.sin(y), 0 * x], axis=-1)
    return decay * velocity, decay**2 * (np.cos(2 * x) + np.cos(2 * y)) / 4


def test_the_velocity_and_the_pressure_are_the_known_ones(config):
    flow = rles.Simulation(config, overrides={"domain.spacing": "2*pi/32"})
    flow.advance(1)
    velocity, pressure = taylor_green(flow)
    assert (flow.time, flow.steps, velocity.shape) == (1, 10, (32, 64, 16, 3))
    assert error(flow.velocity, velocity) < 0.02
    assert error(flow.pressure, pressure) < 0.05


@pytest.mark.parametrize("step", [0.07, "auto"])
@pytest.mark.parametrize("singly", [False, True])
def test_the_steps_are_those_of_a_run(config, step, singly):
    config["time"] = {"end": 0.9, "step": step}
    config["output"]["every"] = 0.4
    Path("case.yaml").write_text(json.dumps(config))
    results, flow = rles.run(config), rles.Simulation("case.yaml")
    if singly:
        for time in results.history["time"][1:]:
            flow.step()
            assert flow.time == time
    flow.advance(0.9)
    last = results.fields[-1]
    np.testing.assert_equal(flow.diagnostics, {k: v[-1] for k, v in results.history.items()})
    np.testing.assert_equal(flow.axes, last.axes)
    assert np.array_equal(flow.velocity, last.velocity)
    assert np.array_equal(flow.pressure, last.pressure)


def test_looking_at_a_flow_does_not_change_it(config):
    watched, alone = rles.Simulation(config), rles.Simulation(config)
    for _ in range(5):
        watched.velocity[...] = watched.pressure[..., None]
        watched.step()
        alone.step()
    assert np.array_equal(watched.velocity, alone.velocity)


def test_rounding_makes_no_tiny_step(config):
    config["output"]["every"] = 0.1
    flow = rles.Simulation(config)
    for time in [0, 0.1 + 1e-13, 0.2 - 1e-13, 0.2, 0.1 * 3, 0.3]:
        flow.advance(time)
    assert flow.steps == 3


@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, np.float32, np.ndarray.tolist])
def test_an_array_starts_the_flow_that_its_formula_does(config, form):
    config["initial"]["velocity"] = ["sin(y/2) + cos(2*z)", "sin(x)", "cos(x + y)"]
    formula = rles.Simulation(config)
    x, y, z = np.meshgrid(*formula.axes, indexing="ij")
    velocity = np.stack([np.sin(y / 2) + np.cos(2 * z), np.sin(x), np.cos(x + y)], axis=-1)
    del config["initial"]
    flow = rles.Simulation(config, velocity=form(velocity))
    flow.step()
    formula.step()
    assert error(flow.velocity, formula.velocity) < 1e-5


def test_an_array_replaces_the_configs_start(config):
    config["initial"] = {"spectrum": "k^4*exp(-k^2)"}
    stream = np.broadcast_to([1, 2, 3], (16, 32, 8, 3))
    assert error(rles.Simulation(config, stream).velocity, stream) < 1e-6


@pytest.mark.parametrize(
    ("velocity", "words"),
    [
        (np.ones((8, 32, 16, 3)), "velocity must have shape (16, 32, 8, 3), not (8, 32, 16, 3)"),
        (np.full((16, 32, 8, 3), np.nan), "velocity[0, 0, 0, 0] is NaN"),
        (np.indices((16, 32, 8)).transpose(1, 2, 3, 0) * 1e200, "too large"),
    ],
)
def test_a_wrong_velocity_is_refused_by_name(config, velocity, words):
    with pytest.raises(ValueError) as caught:
        rles.Simulation(config, velocity)
    assert words in str(caught.value)


def test_a_flow_too_large_for_the_memory_is_refused(config):
    with pytest.raises((ValueError, RuntimeError), match="memory"):
        rles.Simulation(config, overrides={"domain.spacing": "2*pi/3000"})


@pytest.mark.parametrize(
    ("time", "words"), [(0.05, "the flow is at t = 0.1"), (np.nan, "NaN"), (np.inf, "inf")]
)
def test_a_wrong_time_is_refused_and_spoils_nothing(config, time, words):
    flow = rles.Simulation(config)
    flow.step()
    with pytest.raises(ValueError, match=words):
        flow.advance(time)
    flow.step()
    assert flow.time == pytest.approx(0.2)


def test_notes_are_logged(config, caplog):
    config["initial"]["velocity"][2] = "sin(2*z)"
    with caplog.at_level(logging.INFO, "rles"):
        rles.Simulation(config)
    assert "not divergence-free" in caplog.text


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_flow_that_fails_raises_and_goes_no_further(config):
    flow = rles.Simulation(config, overrides={"force": ["exp(1e4*t)*sin(y)", 0, 0]})
    for _ in range(2):
        with pytest.raises(RuntimeError):
            flow.advance(0.3)


def test_a_flow_says_why_it_is_not_pickled(config):
    with pytest.raises(TypeError, match="send its config"):
        pickle.dumps(rles.Simulation(config))


def test_a_speed_that_a_force_builds_up_past_a_body_warns_once(config):
    pushed = {"initial": {"velocity": [0, 0, 0]}, "force": [1, 0, 0]}
    rod = {"cylinder": {"center": [3, 6, 0], "radius": 1.6}}
    flow = rles.Simulation({**config, **pushed, "bodies": [rod]})
    with pytest.warns(RuntimeWarning, match="too few for a Reynolds number") as caught:
        flow.advance(1)
    assert len(caught) == 1
