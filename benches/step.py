"""Time a step, and weigh a run, of one or more builds of rles in turn.

    python benches/step.py target/release/rles [OTHER/rles] [--side 100] [--threads 1]

The open and the unbounded flow are the vortex ring. The others are the Taylor-Green vortex: plain,
between two walls, around a body, with a scalar, or with a tracer for each node. A step is the
mean over a run of all that it does but start-up and writing, the checks of the pressure
included.
"""

import argparse
import csv
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ranks import measure_command

NO_PART_OF_A_STEP = {"start-up", "output", "checkpoints"}


@dataclass
class Run:
    # Nanoseconds a node and step, by part.
    parts: dict[str, float]
    peak_bytes_a_node: float

    def step(self) -> float:
        return sum(self.parts.values())


BODIES = ["body", "moving-body", "turning-body"]
BOUNDARIES = ["periodic", "open", "unbounded", "walls", *BODIES, "scalar", "tracers"]


def flow(boundary: str, side: int) -> tuple[str, float, dict[str, object]]:
    """A bundled config, a step, and the keys that put it on about side³ nodes."""
    if boundary == "unbounded":
        keys = {"domain.boundary": boundary, "domain.follow": "false", "domain.spacing": 4 / side}
        return "vortex-ring", 4 / side, keys
    if boundary == "open":
        spacing = 5 / side
        half = (side - 1) * spacing / 2
        corners = {"domain.min": [-half] * 3, "domain.max": [half] * 3}
        return "vortex-ring", spacing, {**corners, "domain.spacing": spacing}
    additions: dict[str, dict[str, object]] = {
        "walls": {"domain.boundary": "{x: periodic, y: wall, z: periodic}"},
        "body": {"bodies": "[{sphere: {radius: 1}}]"},
        "moving-body": {"bodies": "[{sphere: {radius: 1}, shift: [t/2, 0, 0]}]"},
        "turning-body": {
            "bodies": "[{distance: '(x/1.2)^2 + y^2 + (z/0.8)^2 - 1', turn: {angle: t}}]"
        },
        "scalar": {"scalars": "[{name: dye, diffusivity: 1/1600, initial: sin(x)*sin(2*y)}]"},
        "tracers": {
            "tracers": f"[{{name: a, at: {{min: [-3, -3, -3], max: [3, 3, 3], count: {side**3}}}}}]"
        },
    }
    keys = {"domain.spacing": f"2*pi/{side}", "output.spectra": str(boundary != "walls")}
    return "taylor-green", 6.4 / side, keys | additions.get(boundary, {})


def run(program: str, boundary: str, arguments: argparse.Namespace) -> Run:
    name, step, keys = flow(boundary, arguments.side)
    keys |= {"time.step": step, "time.end": arguments.steps * step}
    keys |= {"output.every": 1e9, "output.slices": "[]"}
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch, "case.yaml")
        config.write_bytes(subprocess.check_output([program, "init", name]))
        command = [program, "run", str(config), f"--out={scratch}/out"]
        command += [f"--threads={arguments.threads}", *(f"--set={key}" for key in arguments.set)]
        cost = measure_command(command + [f"--set={key}={to}" for key, to in keys.items()])
        with Path(scratch, "out/timings.csv").open() as timings:
            rows = [row for row in csv.DictReader(timings) if row["part"] not in NO_PART_OF_A_STEP]
        with Path(scratch, "out/history.csv").open() as history:
            counts = [int(row["particles"]) for row in csv.DictReader(history)][1:]
    nodes, scale = max(counts), 1e9 / sum(counts)
    parts = {row["part"]: scale * float(row["seconds"]) for row in rows}
    return Run(parts, cost.peak_bytes / nodes)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time a step of one or more builds of rles.")
    parser.add_argument("programs", nargs="+")
    parser.add_argument("--boundary", choices=BOUNDARIES, action="append")
    parser.add_argument("--side", type=int, default=100)
    parser.add_argument("--steps", type=int, default=20)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=1, help="the fastest of them counts")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    for boundary in arguments.boundary or ["periodic", "open"]:
        rounds = [
            [run(program, boundary, arguments) for program in arguments.programs]
            for _ in range(arguments.rounds)
        ]
        best = [min(runs, key=Run.step) for runs in zip(*rounds, strict=True)]
        for program, found in zip(arguments.programs, best, strict=True):
            print(
                f"{boundary} {program}: {found.step():.0f} ns a node and step, "
                f"{found.step() / best[0].step():.2f} times the first's; "
                f"peak {found.peak_bytes_a_node:.0f} bytes a node"
            )
            print("   ", ", ".join(f"{part} {time:.0f}" for part, time in found.parts.items()))


if __name__ == "__main__":
    main()
