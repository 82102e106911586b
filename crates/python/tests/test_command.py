"""The wheel and its `rles` command."""

import doctest
import importlib.metadata
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import COMMAND, command

import rles


def test_the_wheel_is_abi3_and_needs_only_numpy():
    wheel = importlib.metadata.distribution("rles")
    assert "-abi3-" in wheel.read_text("WHEEL")
    assert [line.partition(">")[0] for line in wheel.requires] == ["numpy"]
    assert {"py.typed", "_native.pyi"} <= {file.name for file in wheel.files}
    assert command("--version").stdout == f"rles {wheel.version}\n" == f"rles {rles.__version__}\n"


def test_the_examples_in_docstrings_hold():
    results = [doctest.testmod(module) for module in (rles._tree, rles._simulation)]
    assert all(result.attempted and not result.failed for result in results)


def test_the_module_runs_as_the_command():
    module = [sys.executable, "-m", "rles", "init", "abc"]
    assert subprocess.check_output(module, text=True) == command("init", "abc").stdout != ""


@pytest.mark.parametrize("arguments", [["run", "absent.yaml"], ["fly"], ["run", b"\xff.yaml"]])
def test_bad_input_gives_status_2(arguments):
    done = command(*arguments)
    assert done.returncode == 2 and done.stderr.startswith("error: ")


def test_ctrl_c_stops_the_command_with_a_checkpoint():
    Path("case.yaml").write_text(command("init", "abc").stdout)
    run = [COMMAND, "run", "case.yaml", "--set", "time.end=1e4", "--set", "output.every=null"]
    with subprocess.Popen([*run, "--max-time", "2m"], stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("t = 0"))
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 3
    assert "A checkpoint is saved" in rest and "Traceback" not in rest


def test_ctrl_c_ends_a_sum_at_once():
    run = [COMMAND, "sum", "/dev/stdin", "-o", "field.npy"]
    with subprocess.Popen(run, stdin=subprocess.PIPE) as process:
        # More than a pipe holds, so the write returns only once the command is reading.
        process.stdin.write(b"0.5,0.25,0.125,1\n" * 100_000)
        process.send_signal(signal.SIGINT)
    assert process.returncode == -signal.SIGINT and not Path("field.npy").exists()
