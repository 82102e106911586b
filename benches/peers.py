"""Time `rles sum` beside fmm3dpy and pytreegrav, on one thread and the same points.

    pip install numpy fmm3dpy pytreegrav
    cargo build --release
    python benches/peers.py --points 1000000
    python benches/peers.py --methods fmm --dipoles --gradient

Each peer runs at the cheapest of its settings that reaches the relative L2 error. That setting
is sought on a smaller cloud, and a near miss there is still tried on the whole one.
For dipoles and second derivatives the median must reach it too: close pairs carry their norm.
"""

from __future__ import annotations

import argparse
import importlib
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

SAMPLES = 2000
TRIAL_POINTS = 30_000
PROGRAM = Path(__file__).resolve().parents[1] / "target" / "release" / "rles"


@dataclass(frozen=True)
class Timing:
    seconds: float
    l2: float
    median: float

    def error(self, with_median: bool) -> float:
        return max(self.l2, self.median) if with_median else self.l2

    def __str__(self) -> str:
        return f"{self.seconds:9.3f}{self.l2:10.1e}{self.median:10.1e}"


class Problem:
    """A cloud with strengths uniform in ±1/2, and the direct sum at some of its points."""

    def __init__(self, arguments: argparse.Namespace, folder: Path, cloud: str, count: int) -> None:
        random = np.random.default_rng(1)
        self.program, self.folder = arguments.program.resolve(), folder
        self.flags = [f"--{flag}" for flag in ("dipoles", "gradient") if getattr(arguments, flag)]
        self.positions = CLOUDS[cloud](random, count)
        self.charges = random.random(count) - 0.5
        self.dipoles = random.random((count, 3 if arguments.dipoles else 0)) - 0.5
        self.stride = max(1, count // SAMPLES)
        self.file, targets = folder / f"{count}.npy", folder / "targets.npy"
        np.save(self.file, np.column_stack([self.positions, self.charges, self.dipoles]))
        np.save(targets, self.positions[:: self.stride])
        self.exact, _ = self.rles("--method=direct", f"--targets={targets}")

    def rles(self, *options: str) -> tuple[Array, float]:
        out = self.folder / "field.npy"
        command = [
            str(self.program),
            "sum",
            str(self.file),
            f"--out={out}",
            "--threads=1",
            *self.flags,
            *options,
        ]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        seconds = re.search(r"in ([\d.]+) s", done.stderr)
        if done.returncode != 0 or seconds is None:
            sys.exit(done.stderr)
        return np.load(out), float(seconds[1])

    def judge(self, field: Array, seconds: float) -> Timing:
        errors = np.linalg.norm(field[:: self.stride] - self.exact, axis=1)
        sizes = np.linalg.norm(self.exact, axis=1)
        l2 = np.linalg.norm(errors) / np.linalg.norm(sizes)
        return Timing(seconds, float(l2), float(np.median(errors / sizes)))


def cube(random: np.random.Generator, count: int) -> Array:
    return random.random((count, 3)) - 0.5


def plummer(random: np.random.Generator, count: int) -> Array:
    """Out to 100 times its core."""
    enclosed = random.random((count, 1)) * (1 + 100.0**-2) ** -1.5
    direction = random.normal(size=(count, 3))
    direction /= np.linalg.norm(direction, axis=1, keepdims=True)
    return np.asarray(direction * (enclosed ** (-2 / 3) - 1) ** -0.5)


CLOUDS = {"cube": cube, "plummer": plummer}


def fmm3dpy(problem: Problem, eps: float) -> Array:
    result = importlib.import_module("fmm3dpy").lfmm3d(
        eps=eps,
        sources=problem.positions.T,
        charges=problem.charges,
        dipvec=problem.dipoles.T if "--dipoles" in problem.flags else None,
        pg=3 if "--gradient" in problem.flags else 2,
    )
    if "--gradient" in problem.flags:
        # It lists xx, yy, zz, xy, xz, yz.
        return np.asarray(result.hess[[0, 3, 4, 3, 1, 5, 4, 5, 2]].T)
    return np.asarray(result.grad.T)


def pytreegrav(problem: Problem, theta: float) -> Array:
    """Its expansions are about centres of mass, so each sign of charge needs its own tree."""
    peer = importlib.import_module("pytreegrav")
    field = np.zeros_like(problem.positions)
    for sign in (1.0, -1.0):
        chosen = sign * problem.charges > 0
        field += peer.AccelTarget(
            problem.positions,
            problem.positions[chosen],
            sign * problem.charges[chosen],
            G=sign / (4 * np.pi),
            theta=theta,
            method="tree",
            quadrupole=True,
        )
    return field


@dataclass(frozen=True)
class Peer:
    field: Callable[[Problem, float], Array]
    cheapest_first: tuple[float, ...]
    tightest_error: float

    def time(self, problem: Problem, setting: float) -> Timing:
        start = time.perf_counter()
        field = self.field(problem, setting)
        return problem.judge(field, time.perf_counter() - start)

    def reach(self, error: float, trial: Problem, whole: Problem) -> tuple[float, Timing]:
        """The trial runs also compile what the peer compiles on first use."""
        # The whole cloud's error over the trial's: hopeful at first, then as last measured.
        growth, with_median = 0.5, bool(whole.flags)
        for setting in self.cheapest_first:
            tried = self.time(trial, setting).error(with_median)
            if tried * growth <= error:
                timing = self.time(whole, setting)
                if timing.error(with_median) <= error:
                    return setting, timing
                growth = 0.8 * timing.error(with_median) / tried
        sys.exit(f"no setting of {self.field.__name__} reaches {error:.0e}")


# Each with the method of ours that it is compared with.
PEERS = {
    "fmm": Peer(fmm3dpy, (0.5, *(10.0**-digits for digits in range(1, 14))), 1e-12),
    "barnes-hut": Peer(pytreegrav, (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3), 1e-3),
}


def compare(arguments: argparse.Namespace, folder: Path, cloud: str) -> None:
    trial, whole = (
        Problem(arguments, folder, cloud, count)
        for count in (min(TRIAL_POINTS, arguments.points), arguments.points)
    )
    for method in arguments.methods:
        peer = PEERS[method]
        for error in (e for e in arguments.errors if e >= peer.tightest_error):
            ours = whole.judge(*whole.rles(f"--method={method}", f"--tolerance={error}"))
            print(f"{cloud:9}{error:7.0e}  {'rles ' + method:22}{ours}", flush=True)
            setting, theirs = peer.reach(error, trial, whole)
            name, ratio = (
                f"{peer.field.__name__} {setting:g}",
                theirs.seconds / ours.seconds,
            )
            print(f"{cloud:9}{error:7.0e}  {name:22}{theirs}{ratio:8.1f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--points", type=lambda text: int(float(text)), default=100_000)
    parser.add_argument("--clouds", nargs="+", choices=CLOUDS, default=list(CLOUDS))
    parser.add_argument("--methods", nargs="+", choices=PEERS, default=list(PEERS))
    parser.add_argument("--errors", nargs="+", type=float, default=[1e-3, 1e-6, 1e-9])
    parser.add_argument("--dipoles", action="store_true", help="add a dipole to each charge")
    parser.add_argument("--gradient", action="store_true", help="sum second derivatives")
    parser.add_argument("--program", type=Path, default=PROGRAM)
    arguments = parser.parse_args()
    if (arguments.dipoles or arguments.gradient) and arguments.methods != ["fmm"]:
        parser.error("pytreegrav has no dipoles or second derivatives: add `--methods fmm`")
    if not arguments.program.is_file():
        parser.error(f"{arguments.program} is missing: run `cargo build --release`")
    # The peers read these when they are first imported.
    os.environ.update(OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    print("cloud      error  code                    seconds        L2    median   ratio")
    with tempfile.TemporaryDirectory() as folder:
        for cloud in arguments.clouds:
            compare(arguments, Path(folder), cloud)


if __name__ == "__main__":
    main()
