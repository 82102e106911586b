"""Measure what spreading a run over MPI ranks costs, on one machine with Open MPI.

    python benches/ranks.py target/release/rles speed|memory|traffic

The program is a build with the feature `mpi`. The flow is the bundled Taylor-Green vortex.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

MPIRUN = ["mpirun", "--oversubscribe", "--bind-to", "none"]
LOCAL = {"oob_tcp_if_include": "lo", "pml": "ob1", "btl": "self,vader"}


@dataclass
class Cost:
    seconds: float
    # Of the largest process.
    peak_bytes: int
    log: str


def measure(program: str, side: int, steps: int, ranks: int, threads: int) -> Cost:
    """Runs the whole program, from launch to last checkpoint, on side³ nodes."""
    step = 6.4 / side
    keys = {"domain.spacing": f"2*pi/{side}", "time.step": step, "time.end": steps * step}
    keys |= {"output.every": steps * step, "output.slices": "[]"}
    launcher = [*MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as scratch:
        config = Path(scratch, "case.yaml")
        config.write_bytes(subprocess.check_output([program, "init", "taylor-green"]))
        command = [*launcher, program, "run", str(config), f"--out={scratch}/out"]
        command += [f"--threads={threads}", *(f"--set={key}={to}" for key, to in keys.items())]
        return measure_command(command)


def measure_command(command: list[str]) -> Cost:
    environment = os.environ | {f"OMPI_MCA_{name}": value for name, value in LOCAL.items()}
    if os.geteuid() == 0:
        environment |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, stderr=log, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        log.seek(0)
        if status != 0:
            sys.exit(log.read())
        return Cost(seconds, 1024 * usage.ru_maxrss, log.read())


def speed(program: str) -> None:
    threads, ranks = measure(program, 128, 20, 1, 2), measure(program, 128, 20, 2, 1)
    print(threads.log, ranks.log, sep="\n")
    print(f"1 rank of 2 threads: {threads.seconds:.1f} s; 2 ranks of 1: {ranks.seconds:.1f} s")
    print(f"the ranks reach {threads.seconds / ranks.seconds:.0%} of the threads' speed")


def memory(program: str) -> None:
    alone, team = (measure(program, 192, 3, ranks, 1).peak_bytes for ranks in (1, 8))
    print(f"one process: {alone / 1e6:.0f} MB; largest of 8 ranks: {team / 1e6:.0f} MB")
    print(f"a share of {team / alone:.3f}")


def traffic(program: str) -> None:
    for side, ranks in ((64, 8), (128, 2), (128, 8), (128, 27), (192, 27)):
        sent = re.findall("sent .*", measure(program, side, 5, ranks, 1).log)
        print(f"{side}³ on {ranks} ranks:", *sent, flush=True)


if __name__ == "__main__":
    measurements = {"speed": speed, "memory": memory, "traffic": traffic}
    parser = argparse.ArgumentParser(description="Measure the cost of running on MPI ranks.")
    parser.add_argument("program")
    parser.add_argument("measurement", choices=measurements)
    arguments = parser.parse_args()
    measurements[arguments.measurement](arguments.program)
