import signal

import numpy as np
import pytest

import rles


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture
def config():
    """The plane Taylor-Green vortex, whose decay is known, in a box of unequal sides."""
    return {
        "viscosity": 0.02,
        "domain": {
            "min": [0, 0, -1],
            "max": ["2*pi", "4*pi", "pi - 1"],
            "spacing": "2*pi/16",
            "boundary": "periodic",
        },
        "initial": {"velocity": ["sin(x)*cos(y)", "-cos(x)*sin(y)", 0]},
        "time": {"end": 0.3, "step": 0.1},
        "output": {"slices": []},
    }


@pytest.fixture(autouse=True)
def clean_slate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A shell starts a background job with Ctrl-C ignored, and its children inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    rles.set_threads(None)
