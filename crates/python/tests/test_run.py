import json
import logging
from pathlib import Path

import numpy as np
import pytest
from support import command

import rles


def write(config, name="case.yaml"):
    Path(name).write_text(json.dumps(config))
    return name


def contents(folder):
    files = [path for path in Path(folder).rglob("*.*") if "checkpoint" not in path.parts]
    return {path.name: path.read_bytes() for path in files if path.name != "timings.csv"}


def test_a_dict_a_file_and_the_command_write_the_same_bytes(config):
    assert command("run", write(config), "--out", "command").returncode == 0
    assert rles.run(Path(write(config, "named.yaml"))).folder == Path("runs/named").absolute()
    rles.run(config)
    assert "history.csv" in contents("command")
    assert contents("command") == contents("runs/named") == contents("runs/case")


def test_a_config_holds_numpy_values_and_takes_overrides(config):
    config["viscosity"] = np.float32(0.5)
    config["domain"]["min"] = np.array([0, 0, -1])
    config["output"]["spectra"] = np.False_
    results = rles.run(config, overrides={"time.end": 0.2, "output.probes": np.eye(3)[:2]})
    assert results.history["time"][-1] == 0.2
    assert results.probes["probe"].tolist() == [0, 1] * 3
    assert results.spectra == {}


@pytest.mark.parametrize(
    ("change", "kind", "words"),
    [
        ({"viscosity": -1}, ValueError, "viscosity: "),
        ({"viscosity": float("nan")}, ValueError, "viscosity: "),
        ({"viscocity": 1}, ValueError, "viscocity"),
        ({"force": [0, np.sin, 0]}, TypeError, "not <ufunc 'sin'>"),
    ],
)
def test_a_wrong_config_names_its_key_and_writes_nothing(config, change, kind, words):
    with pytest.raises(kind, match=words):
        rles.run({**config, **change})
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"config": "absent.yaml"}, FileNotFoundError, "absent.yaml"),
        ({"config": 3}, TypeError, "config must be a path or a dict"),
        ({"overrides": ["time.end=1"]}, TypeError, "overrides must be a dict"),
        ({"overrides": {"time.stop": 1}}, ValueError, "time.stop"),
        ({"resume": True, "overwrite": True}, ValueError, "not both"),
        ({"max_time": "soon"}, ValueError, "max_time: "),
        ({"progress": True}, TypeError, "progress must be a function"),
    ],
)
def test_wrong_arguments_are_refused_by_name(config, arguments, kind, words):
    with pytest.raises(kind, match=words):
        rles.run(**{"config": config, **arguments})


def test_a_folder_is_kept_until_it_is_resumed_or_overwritten(config):
    rles.run(config)
    with pytest.raises(ValueError, match="resume=True"):
        rles.run(config)
    longer = rles.run("runs/case/config.yaml", overrides={"time.end": 0.5}, resume=True)
    assert longer.history["step"].tolist() == list(range(6))
    assert rles.run(config, overwrite=True).history["step"].tolist() == list(range(4))


def test_an_exception_from_progress_leaves_a_run_that_resumes(config):
    seen = []

    def progress(*row):
        seen.append(row)
        if row[0] == 2:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        rles.run(config, "stopped", progress=progress)
    history = rles.open("stopped").history
    assert seen == list(zip(history["step"], history["time"], history["energy"], strict=True))
    rles.run(config, "stopped", resume=True, progress=progress)
    assert [row[0] for row in seen] == [0, 1, 2, 3]
    rles.run(config, "whole")
    assert contents("stopped") == contents("whole")


def test_running_out_of_time_warns(config):
    with pytest.warns(RuntimeWarning, match="max_time"):
        assert rles.run(config, max_time=1e-3).history["step"].tolist() == [0, 1]


def test_notes_are_logged_and_warnings_warn(config, caplog):
    config["domain"]["spacing"] = 0.3927
    config["output"]["average_from"] = 1
    with caplog.at_level(logging.INFO, "rles"), pytest.warns(RuntimeWarning, match="average_from"):
        rles.run(config)
    assert "domain.spacing" in caplog.text


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_flow_that_fails_raises(config):
    with pytest.raises(RuntimeError):
        rles.run(config, overrides={"force": ["exp(1e4*t)*sin(y)", 0, 0]})
