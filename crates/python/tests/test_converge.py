import csv
from pathlib import Path

import numpy as np
import pytest

import rles

WAVE = {
    "viscosity": 0.1,
    "domain": {
        "min": [0, 0, 0],
        "max": [0, "2*pi", 0],
        "spacing": "2*pi/48",
        "boundary": {"x": "flat", "y": "periodic", "z": "flat"},
    },
    "initial": {"velocity": ["cos(y)", 0, 0]},
    "time": {"end": 1},
    "output": {"probes": [[0, 0, 0]], "slices": []},
}


def test_the_table_is_the_file_and_holds_the_exact_answer():
    table = rles.converge(WAVE, out="runs/study")
    rows = list(csv.DictReader(Path("runs/study/convergence.csv").read_text().splitlines()))
    assert list(table) == list(rows[0])
    assert table["quantity"][0] == rows[0]["quantity"] == "probe_0.velocity_x"
    assert table["value"].tolist() == [float(row["value"]) for row in rows]
    assert abs(table["value"][0] - np.exp(-0.1)) < table["error"][0] < 0.01
    with pytest.raises(ValueError, match="already holds a study"):
        rles.converge(WAVE, out="runs/study")


def test_a_study_that_is_interrupted_resumes():
    def interrupt(step, time, energy):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rles.converge(WAVE, progress=interrupt)
    assert not Path("runs/case-convergence/convergence.csv").exists()
    assert rles.converge(WAVE, resume=True)["verdict"][0] == "converges"
