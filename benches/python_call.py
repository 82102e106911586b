"""Time a sum called from Python beside the same sum in `rles sum`, as that reports it.

    pip install .
    cargo build --release
    python benches/python_call.py

The two take turns, and each is the first sum of a new process. Both times include the tree.
"""

import argparse
import re
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import rles

PROGRAM = Path(__file__).resolve().parents[1] / "target" / "release" / "rles"


def in_python(file: Path, tolerance: float, threads: int) -> float:
    table = np.load(file)
    points, charges = table[:, :3].copy(), table[:, 3].copy()
    rles.set_threads(threads)
    start = time.perf_counter()
    tree = rles.Tree(points, tolerance=tolerance)
    tree.field(charges)
    return time.perf_counter() - start


def in_rust(program: Path, file: Path, tolerance: float, threads: int) -> float:
    options = [f"--out={file}.out.npy", f"--tolerance={tolerance}", f"--threads={threads}"]
    said = subprocess.check_output([program, "sum", file, *options], stderr=subprocess.STDOUT)
    (seconds,) = re.findall(rb"in ([\d.]+) s", said)
    return float(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--program", type=Path, default=PROGRAM)
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--tolerance", type=float, default=1e-3)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=9)
    args = parser.parse_args()

    python, rust = [], []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "points.npy")
        np.save(file, np.random.default_rng(1).random((args.points, 4)) - 0.5)
        case = (file, args.tolerance, args.threads)
        for _ in range(args.rounds):
            with ProcessPoolExecutor(1) as process:
                python.append(process.submit(in_python, *case).result())
            rust.append(in_rust(args.program, *case))
    for name, percent in [("best", 0), ("median", 50)]:
        ours, plain = np.percentile([python, rust], percent, axis=1)
        print(f"{name}: Python {ours:.3f} s, Rust {plain:.3f} s, ratio {ours / plain:.3f}")


if __name__ == "__main__":
    main()
