"""Threads, the GIL, signals and forks."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import rles

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def workers():
    """The state of each worker thread: R if it is running."""
    states = []
    for task in Path("/proc/self/task").iterdir():
        try:
            _, name, state, *_ = (task / "stat").read_text().split()
        except OSError:
            continue
        states += [state] * name.startswith("(rles-")
    return states


def in_a_fork(work):
    """What the work returns or raises in a forked child, which must also end by itself."""

    def child():
        try:
            pipe.send(work())
        except RuntimeError as error:
            pipe.send(error)

    context = multiprocessing.get_context("fork")
    answers, pipe = context.Pipe(duplex=False)
    process = context.Process(target=child)
    process.start()
    try:
        assert answers.poll(120), "the child hangs"
        answer = answers.recv()
        process.join(120)
        assert process.exitcode == 0
        return answer
    finally:
        process.kill()


@on_linux
def test_the_number_of_threads_can_be_set_and_changes_no_bit(rng):
    points, charges = rng.random((20_000, 3)), rng.normal(size=20_000)
    fields = []
    for count in [1, 5, 2]:
        rles.set_threads(count)
        fields.append(rles.Tree(points, tolerance=1e-3).field(charges))
        assert rles.get_threads() == count
        wait_for(lambda count=count: len(workers()) == count)
    assert all(np.array_equal(field, fields[0]) for field in fields)


@on_linux
def test_a_flow_takes_its_threads_with_it(config):
    rles.set_threads(3)
    flow = rles.Simulation(config)
    wait_for(lambda: len(workers()) == 6)
    del flow
    rles.run(config)
    wait_for(lambda: len(workers()) == 3)


def test_the_environment_gives_the_default(monkeypatch):
    monkeypatch.setenv("RAYON_NUM_THREADS", "7")
    assert in_a_fork(rles.get_threads) == 7


@pytest.mark.parametrize("count", [0, -1, 1.5, 10**6, "2"])
def test_a_wrong_number_of_threads_is_refused(count):
    with pytest.raises((ValueError, TypeError), match="count must be a whole number"):
        rles.set_threads(count)


@pytest.mark.parametrize("call", ["build", "sum", "step", "run"])
def test_python_goes_on_while_rust_computes(rng, config, call):
    points = rng.random(3 * 100_000)
    tree = rles._native.Tree(points, None, 1e-3, "fmm", 0, [None] * 3)
    settings = rles._config.load(config, {"domain.spacing": "2*pi/24"})
    flow = rles._native.Simulation(settings, None)
    listener = rles._run._Listener(None)
    # The compiled calls themselves, since NumPy lets other threads in too.
    work = {
        "build": lambda: rles._native.Tree(points, None, 1e-3, "fmm", 0, [None] * 3),
        "sum": lambda: tree.sum(points[:100_000], None, 1, [False, True, False]),
        "step": lambda: flow.step_towards(np.inf),
        "run": lambda: rles._native.run(settings, "out", False, True, None, listener),
    }[call]
    ticks, done = [], threading.Event()

    def tick():
        while not done.wait(1e-4):
            ticks.append(1)

    interval = sys.getswitchinterval()
    # The other thread now runs only if this one gives the GIL up.
    sys.setswitchinterval(1000)
    try:
        threading.Thread(target=tick).start()
        ticks.clear()
        # On a busy machine a short call may end before the other thread gets a core.
        deadline = time.monotonic() + 60
        while not ticks and time.monotonic() < deadline:
            work()
        assert ticks
    finally:
        sys.setswitchinterval(interval)
        done.set()


def test_threads_may_share_a_tree(rng):
    tree = rles.Tree(rng.random((5000, 3)), tolerance=1e-3)
    sets = rng.normal(size=(12, 5000))
    with ThreadPoolExecutor(4) as pool:
        fields = list(pool.map(tree.field, sets))
    assert np.array_equal(fields, [tree.field(charges) for charges in sets])


def interrupt_when(condition):
    def interrupt():
        wait_for(condition)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()


def test_ctrl_c_stops_a_run_with_a_checkpoint(config):
    config["time"]["end"] = 1e4
    history = Path("runs/case/history.csv")
    with pytest.raises(KeyboardInterrupt):
        interrupt_when(lambda: history.exists() and history.read_text().count("\n") > 3)
        rles.run(config, max_time=120)
    last = rles.open("runs/case").history["step"][-1]
    steps = []
    with pytest.warns(RuntimeWarning, match="max_time"):
        rles.run(config, resume=True, max_time=1e-3, progress=lambda step, *_: steps.append(step))
    assert steps == [last + 1]


def test_ctrl_c_stops_a_flow_between_two_steps(config):
    flow, twin = rles.Simulation(config), rles.Simulation(config)
    with pytest.raises(KeyboardInterrupt):
        interrupt_when(lambda: flow.steps > 3)
        flow.advance(1e3)
    assert flow.time < 1e3
    flow.step()
    for _ in range(flow.steps):
        twin.step()
    assert flow.velocity == pytest.approx(twin.velocity, abs=1e-5)


def test_a_forked_worker_sums_and_runs(rng, config):
    points, charges = rng.random((20_000, 3)), rng.normal(size=20_000)
    tree, flow = rles.Tree(points, tolerance=1e-3), rles.Simulation(config)
    field = tree.field(charges)
    flow.advance(0.3)

    def work():
        own = rles.Simulation(config)
        own.advance(0.3)
        fields = [tree.field(charges), rles.Tree(points, tolerance=1e-3).field(charges)]
        return fields, [own.velocity, rles.run(config).fields[-1].velocity]

    fields, velocities = in_a_fork(work)
    assert np.array_equal(fields, [field] * 2)
    assert np.array_equal(velocities, [flow.velocity] * 2)


def test_a_forked_worker_is_told_that_a_flow_stays_behind(config):
    flows = [rles.Simulation(config)]
    answer = in_a_fork(lambda: flows.pop().step())
    assert isinstance(answer, RuntimeError) and "make a new one in the worker" in str(answer)
    flows[0].step()


@on_linux
def test_a_fork_in_the_middle_of_a_sum_does_not_hang(rng):
    rles.set_threads(1)
    tree = rles.Tree(rng.random((40_000, 3)), method="direct")
    charges = rng.random(40_000)
    wait_for(lambda: workers() == ["S"])
    with ThreadPoolExecutor(1) as pool:
        pool.submit(tree.field, charges)
        wait_for(lambda: len(workers()) == 2)
        answer = in_a_fork(lambda: tree.field(charges))
    assert isinstance(answer, RuntimeError) and "another thread was using" in str(answer)
