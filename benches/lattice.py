"""Time the sum over lattices beside FFTW and an FMM, on one thread and the same nodes.

    pip install numpy pyfftw
    cargo build --release
    python benches/lattice.py --side 100 --fmm target/release/rles

FFTW makes only the transforms of a convolution, in f32, with no product between them. An open
box is padded to twice its side. The FMM's time includes its tree.
"""

from __future__ import annotations

import argparse
import csv
import os
import subprocess
import tempfile
import timeit
from pathlib import Path

import numpy as np
import pyfftw

ROOT = Path(__file__).resolve().parent.parent
BOXES = ("periodic", "open")
CORE_IN_CELLS = 1.5

# Nanoseconds a node, by box and by what was timed.
Times = dict[tuple[str, str], float]


def lattice_sum(side: int) -> Times:
    command = ["cargo", "bench", "-q", "-p", "rles-tree", "--bench", "lattice", "--", str(side)]
    environment = {**os.environ, "RAYON_NUM_THREADS": "1"}
    table = subprocess.check_output(command, cwd=ROOT, env=environment, text=True)
    times: Times = {}
    for box, _, potential, field, *_ in map(str.split, table.splitlines()[1:]):
        times[box, "potential"], times[box, "field"] = float(potential), float(field)
    return times


def fftw(side: int) -> Times:
    times: Times = {}
    for box in BOXES:
        count = side if box == "periodic" else 2 * side
        values = pyfftw.zeros_aligned((count,) * 3, np.float32)
        waves = pyfftw.zeros_aligned((count, count, count // 2 + 1), np.complex64)
        plans = (
            pyfftw.FFTW(values, waves, axes=(0, 1, 2)),
            pyfftw.FFTW(waves, values, axes=(0, 1, 2), direction="FFTW_BACKWARD"),
        )
        forth, back = (min(timeit.repeat(plan.execute, number=1, repeat=9)) for plan in plans)
        times[box, "FFTW potential"] = 1e9 * (forth + back) / side**3
        times[box, "FFTW field"] = 1e9 * (forth + 3 * back) / side**3
    return times


def fmm(program: Path, side: int) -> Times:
    times: Times = {}
    for box in BOXES:
        with tempfile.TemporaryDirectory() as folder:
            command = [str(program), "bench", f"--out={folder}", f"--sizes={side**3}"]
            command += ["--clouds=lattice", "--methods=fmm", "--tolerances=1e-3", "--check=1"]
            command += [f"--core={CORE_IN_CELLS / side}", "--threads=1"]
            command += ["--periodic=1"] if box == "periodic" else []
            subprocess.run(command, check=True, capture_output=True)
            rows = csv.DictReader((Path(folder) / "bench.csv").read_text().splitlines())
        seconds = next(float(row["seconds"]) for row in rows if row["method"] == "fmm")
        times[box, "FMM"] = 1e9 * seconds / side**3
    return times


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--side", type=int, default=100)
    parser.add_argument("--rounds", type=int, default=3, help="the best time of each counts")
    parser.add_argument("--fmm", type=Path, default=ROOT / "target/release/rles")
    arguments = parser.parse_args()
    if not arguments.fmm.is_file():
        parser.error(f"{arguments.fmm} is missing: run `cargo build --release`")
    side = arguments.side
    rounds = [
        lattice_sum(side) | fftw(side) | fmm(arguments.fmm, side) for _ in range(arguments.rounds)
    ]
    best = {key: min(times[key] for times in rounds) for key in rounds[0]}
    print("box       result     ns a node   FFTW  over FFTW  FMM's field  FMM over it")
    for box in BOXES:
        for result in ("potential", "field"):
            ours, fft, points = best[box, result], best[box, f"FFTW {result}"], best[box, "FMM"]
            print(
                f"{box:10}{result:10}{ours:10.1f}{fft:7.1f}{ours / fft:11.2f}"
                f"{points:13.0f}{points / ours:13.1f}"
            )


if __name__ == "__main__":
    main()
