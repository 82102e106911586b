"""Time against error on the Taylor-Green vortex: rles beside fluidsim, a pseudo-spectral code.

    pip install "fluidsim[fft]" matplotlib
    cargo build --release
    python benches/grid_code.py --rles 32 48 64 --fluidsim 32 48 64

Both run Re = 1600 to t = 20 on one thread, each with its own automatic step. The time is the
processor's. The error is the worst in energy against the DNS, as a share of its initial value.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import os
import re
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROOT = Path(__file__).resolve().parents[1]
END = 20.0


@dataclass(frozen=True)
class Run:
    code: str
    nodes_a_side: int
    seconds: float
    times: Array
    energies: Array

    def percent_error(self) -> float:
        reference = dns_energies()
        ours = np.interp(np.linspace(0, END, len(reference)), self.times, self.energies)
        return float(100 * np.abs(ours - reference).max() / reference[0])

    def __str__(self) -> str:
        steps = len(self.times) - 1
        cost = 1e9 * self.seconds / steps / self.nodes_a_side**3
        return (
            f"| {self.code} | {self.nodes_a_side}³ | {self.percent_error():.1f}% "
            f"| {self.seconds:.1f} | {steps} | {cost:.0f} |"
        )


def dns_energies() -> Array:
    """The table that `rles validate` holds, at even intervals from 0 to the end."""
    source = ROOT / "crates/driver/src/studies/validate/taylor_green.rs"
    (table,) = re.findall(r"DNS_ENERGY: .* = \[([^]]*)\]", source.read_text(encoding="utf-8"))
    return np.array(table.replace(",", " ").split(), dtype=np.float64)


def run_rles(program: Path, n: int) -> Run:
    """The whole process is timed, with its start, its history and its last field."""
    changes = [f"domain.spacing=2*pi/{n}", "output.times=[]", "output.slices=[]"]
    with tempfile.TemporaryDirectory() as folder:
        command = [
            program,
            "run",
            ROOT / "configs/taylor-green.yaml",
            "--threads=1",
            "--out",
            folder,
        ]
        before = os.times()
        subprocess.run(
            [*map(str, command), *(f"--set={change}" for change in changes)],
            check=True,
            capture_output=True,
        )
        after = os.times()
        history = np.genfromtxt(Path(folder) / "history.csv", delimiter=",", names=True)
    seconds = after.children_user + after.children_system
    seconds -= before.children_user + before.children_system
    return Run("rles", n, seconds, history["time"], history["energy"])


def run_fluidsim(n: int) -> Run:
    """Only the steps are timed: not the imports, FFTW's planning or the measuring of energy."""
    from fluidsim.solvers.ns3d.solver import Simul

    params = Simul.create_default_params()
    params.oper.nx = params.oper.ny = params.oper.nz = n
    params.oper.Lx = params.oper.Ly = params.oper.Lz = 2 * np.pi
    params.oper.type_fft = "fft3d.with_pyfftw"
    params.nu_2 = 1 / 1600
    # Hyperviscosity is its closure, scaled to drain a flux of 0.01 at half a spacing.
    params.nu_8 = (np.pi / n) ** (22 / 3) * 0.01 ** (1 / 3)
    params.init_fields.type = "in_script"
    params.time_stepping.t_end = END
    params.output.HAS_TO_SAVE = False
    params.output.periods_print.print_stdout = 0
    flow = Simul(params)
    x, y, z = flow.oper.get_XYZ_loc()
    flow.state.init_statephys_from(
        vx=np.sin(x) * np.cos(y) * np.cos(z), vy=-np.cos(x) * np.sin(y) * np.cos(z)
    )
    flow.state.statespect_from_statephys()
    stepper = flow.time_stepping
    seconds, times, energies = 0.0, [0.0], [flow.output.compute_energy()]
    while stepper.t < END:
        start = time.process_time()
        stepper.one_time_step()
        seconds += time.process_time() - start
        times.append(stepper.t)
        energies.append(flow.output.compute_energy())
    return Run("fluidsim", n, seconds, np.array(times), np.array(energies))


def draw(runs: list[Run], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    axes = figure.subplots()
    for code in dict.fromkeys(run.code for run in runs):
        own = [run for run in runs if run.code == code]
        points = [(run.seconds, run.percent_error()) for run in own]
        axes.loglog(*zip(*points, strict=True), "o-", label=code)
        for run, point in zip(own, points, strict=True):
            axes.annotate(f"{run.nodes_a_side}³", point, (5, 5), textcoords="offset points")
    axes.set(xlabel="seconds on one core", ylabel="worst error in energy, %")
    axes.set_title("Taylor-Green vortex at Re = 1600, to t = 20")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter("")
    axes.margins(0.1)
    axes.grid(which="both", alpha=0.3)
    axes.legend()
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rles", type=int, nargs="*", default=[48, 64], metavar="N")
    parser.add_argument("--fluidsim", type=int, nargs="*", default=[48, 64], metavar="N")
    parser.add_argument("--program", type=Path, default=ROOT / "target/release/rles")
    parser.add_argument("--picture", type=Path, help="where to draw error against time")
    arguments = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"

    print("| Code | Lattice | Error | Seconds | Steps | ns a node and step |")
    print("| --- | --- | --- | --- | --- | --- |")
    runs = []
    # The codes take turns, so that a drift in the machine's speed falls on both.
    for n in sorted({*arguments.rles, *arguments.fluidsim}):
        if n in arguments.rles:
            runs.append(run_rles(arguments.program, n))
            print(runs[-1], flush=True)
        if n in arguments.fluidsim:
            with contextlib.redirect_stdout(io.StringIO()):
                runs.append(run_fluidsim(n))
            print(runs[-1], flush=True)
    if arguments.picture:
        draw(runs, arguments.picture)


if __name__ == "__main__":
    main()
