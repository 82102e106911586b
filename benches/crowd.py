"""Time 100 bodies, and 1000 in ten times the box: their start, their steps and their report.

    python benches/crowd.py target/release/rles

The bodies are spheres of 8 cells, 16 cells apart in a periodic stream. It runs on one thread.
"""

import argparse
import csv
import itertools
import json
import subprocess
import tempfile
import time
from pathlib import Path

from step import NO_PART_OF_A_STEP


def config(counts: tuple[int, int, int]) -> dict[str, object]:
    places = itertools.product(*(range(1, 2 * count, 2) for count in counts))
    corners = {"min": [0, 0, 0], "max": [2 * count for count in counts]}
    return {
        "viscosity": 0.05,
        "domain": {**corners, "spacing": 1 / 8, "boundary": "periodic"},
        "initial": {"velocity": [1, 0, 0]},
        "bodies": [{"sphere": {"center": place, "radius": 0.5}} for place in places],
        "time": {"end": 0.4, "step": 0.04},
    }


def seconds(program: str, counts: tuple[int, int, int]) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        case, out = Path(scratch, "case.yaml"), Path(scratch, "out")
        case.write_text(json.dumps(config(counts)))
        command = [program, "run", str(case), f"--out={out}", "--threads=1"]
        subprocess.run(command, check=True, capture_output=True)
        with (out / "timings.csv").open() as timings:
            parts = {row["part"]: float(row["seconds"]) for row in csv.DictReader(timings)}
        start = time.perf_counter()
        subprocess.run([program, "report", str(out)], check=True, capture_output=True)
        report = time.perf_counter() - start
    steps = sum(of for part, of in parts.items() if part not in NO_PART_OF_A_STEP)
    return {"start": parts["start-up"], "steps": steps, "output": parts["output"], "report": report}


def main() -> None:
    parser = argparse.ArgumentParser(description="Time 100 bodies and 1000.")
    parser.add_argument("program")
    program = parser.parse_args().program
    few, many = (seconds(program, counts) for counts in [(5, 5, 4), (10, 10, 10)])
    for part, of_few in few.items():
        print(f"{part}: {of_few:.2f} s, {many[part]:.2f} s, {many[part] / of_few:.1f} times")


if __name__ == "__main__":
    main()
