"""A flow that is stepped in memory."""

import math
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _config, _native
from ._arguments import Array, check_shape, flat, real_array, real_number
from ._config import Config
from ._lattice import axes_of, by_axis, empty_box
from ._parameters import Parameters
from ._remarks import remark


class Simulation:
    """A flow at its start, which takes the steps of `rles run` and writes no files.

    The steps end on the config's output times, as a run's do, and may go on past `time.end`.
    An unbounded flow is given in the box around its particles, with NaN where there are none.
    Of a flow on several levels that is the finest; `probe` reads them all.

    Args:
        config: The path of a YAML file, or a dict shaped like one.
        velocity: Of shape (nx, ny, nz, 3): the field to start from, in place of the config's
            `initial`. Its part that is a gradient is removed.
        overrides: Keys to change, as in `{"viscosity": 0.02}`.

    Raises:
        ValueError: For a wrong config, a wrong shape or a NaN.

    Example:
        >>> domain = {"min": [0] * 3, "max": [1] * 3, "spacing": 1 / 16, "boundary": "periodic"}
        >>> shear = {"velocity": ["sin(2*pi*y)", 0, 0]}
        >>> config = {"viscosity": 0.01, "domain": domain, "initial": shear, "time": {"end": 1}}
        >>> flow = Simulation(config)
        >>> flow.advance(0.1)
        >>> flow.time, flow.velocity.shape
        (0.1, (16, 16, 16, 3))
    """

    def __init__(
        self,
        config: Config,
        velocity: ArrayLike | None = None,
        *,
        overrides: Mapping[str, Any] | None = None,
    ) -> None:
        self._settings = _config.load(config, overrides, at_rest=velocity is not None)
        if velocity is not None:
            _, _, counts = self._settings.lattice()
            velocity = real_array("velocity", velocity)
            check_shape("velocity", velocity, (*counts, 3))
            velocity = flat(velocity.swapaxes(0, 2))
        self._native = _native.Simulation(self._settings, velocity)
        self._pass_on_remarks()

    def __repr__(self) -> str:
        shape = "×".join(map(str, self._box()[2]))
        return f"<rles.Simulation of {shape} nodes at t = {self.time:g}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "a Simulation cannot be pickled or copied, since its state lives on threads of this "
            "process; send its config and make it in the worker, or use rles.run, whose "
            "checkpoints any process can resume"
        )

    def step(self) -> None:
        """Take one step.

        Raises:
            RuntimeError: If the flow diverges.
        """
        self._step_towards(math.inf)

    def advance(self, time: float) -> None:
        """Take steps up to this time. Ctrl-C stops between two, and the flow can go on from there.

        Raises:
            ValueError: If the time has passed.
            RuntimeError: If the flow diverges.
        """
        time = real_number("time", time)
        if _is_before(time, self.time):
            raise ValueError(f"cannot advance to t = {time:g}: the flow is at t = {self.time:g}")
        while _is_before(self.time, time):
            self._step_towards(time)

    @property
    def time(self) -> float:
        """The time reached."""
        return self._native.clock()[1]

    @property
    def steps(self) -> int:
        """The number of steps taken."""
        return self._native.clock()[0]

    @property
    def axes(self) -> tuple[Array, ...]:
        """The coordinates of the nodes along x, y and z, where the box stands now."""
        origin, spacing, _ = self._native.lattice()
        _, first, counts = self._box()
        return axes_of(origin + first * spacing, spacing, counts)

    @property
    def velocity(self) -> Array:
        """The filtered velocity, of shape (nx, ny, nz, 3), as a new array."""
        return self._in_box(self._native.velocity(), 3)

    @property
    def pressure(self) -> Array:
        """The pressure over the density, of shape (nx, ny, nz), as a new array."""
        return self._in_box(self._native.pressure(), 1)

    @property
    def vorticity(self) -> Array:
        """The curl of the velocity, of shape (nx, ny, nz, 3)."""
        return self._in_box(self._native.vorticity(), 3)

    @property
    def solid(self) -> Array:
        """The share of each node that lies in a body, of shape (nx, ny, nz)."""
        return self._in_box(self._native.solid(), 1)

    @property
    def scalars(self) -> dict[str, Array]:
        """Each scalar by its name, of shape (nx, ny, nz)."""
        names = enumerate(self._settings.scalar_names())
        return {name: self._in_box(self._native.scalar(number), 1) for number, name in names}

    @property
    def tracers(self) -> dict[str, NDArray[Any]]:
        """The `id`, `kind`, `age`, `position` and `velocity` of those still in the flow."""
        rows = self._native.tracers().reshape(-1, 9)
        return {
            "id": rows[:, 0].astype(np.int64),
            "kind": rows[:, 1].astype(np.int64),
            "age": rows[:, 2],
            "position": rows[:, 3:6],
            "velocity": rows[:, 6:],
        }

    @property
    def bodies(self) -> dict[str, dict[str, Array]]:
        """The `position`, `velocity` and `spin` of each body's centre, by the body's name."""
        keys = ("position", "velocity", "spin")
        return {
            name: dict(zip(keys, np.array(motion), strict=True))
            for name, motion in zip(
                self._settings.body_names(), self._native.motions(), strict=True
            )
        }

    @property
    def parameters(self) -> Parameters:
        """The config's `parameters`, to which new values may be assigned."""
        return Parameters(self._native)

    def steer(
        self,
        body: str,
        velocity: ArrayLike | None = None,
        spin: ArrayLike | None = None,
        *,
        within: float = 0,
    ) -> None:
        """Take a body over from its formulas, or from the flow, for good.

        Args:
            body: Its name.
            velocity: That of `turn.center`, or else of its centre. If left out, it stays.
            spin: Its angular velocity. If left out, it stays.
            within: The time over which they change evenly; by default the next step.

        Raises:
            ValueError: For an unknown body, a wrong shape or a NaN.
        """
        names = self._settings.body_names()
        if str(body) not in names:
            raise ValueError(f"the config has no body {body!r}, only {names}")
        self._native.steer(
            names.index(str(body)),
            _vector("velocity", velocity),
            _vector("spin", spin),
            real_number("within", within),
        )

    def sample(self, points: ArrayLike) -> dict[str, Array]:
        """Return `velocity`, `pressure` and each scalar, by name, at points of shape (..., 3).

        Outside the domain they are NaN.

        Raises:
            ValueError: For a wrong shape or a NaN.
        """
        points = real_array("points", points)
        shape, names = points.shape[:-1], self._settings.scalar_names()
        check_shape("points", points, (*shape, 3))
        velocity, pressure = self.probe(points.reshape(-1, 3))
        scalars = self._native.probe_scalars(flat(points)).reshape(len(names), *shape)
        found = {"velocity": velocity.reshape(points.shape), "pressure": pressure.reshape(shape)}
        return found | dict(zip(names, scalars, strict=True))

    def probe(self, points: ArrayLike) -> tuple[Array, Array]:
        """Return the velocity and the pressure at points of shape (n, 3); NaN outside the domain.

        Raises:
            ValueError: For a wrong shape or a NaN.
        """
        points = real_array("points", points)
        check_shape("points", points, (*points.shape[:1], 3))
        found = self._native.probe(flat(points)).reshape(-1, 4)
        return found[:, :3], found[:, 3]

    @property
    def forces(self) -> Array:
        """The fluid's force on each body, of shape (bodies, 3)."""
        return np.array([force for force, _ in self._native.loads()]).reshape(-1, 3)

    @property
    def torques(self) -> Array:
        """Its torque on each, about `turn.center` or else the body's centre."""
        return np.array([torque for _, torque in self._native.loads()]).reshape(-1, 3)

    @property
    def diagnostics(self) -> dict[str, float]:
        """The flow's row of `history.csv`, by column. An empty cell is NaN."""
        return dict(self._native.diagnostics())

    def _box(self) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
        """Return the blocks' corners, and the first node and the counts of the box around them."""
        blocks = np.array(self._native.blocks(), dtype=np.int64)
        if blocks.size == 0:
            return blocks.reshape(0, 2, 3), np.zeros(3, np.int64), np.zeros(3, np.int64)
        first = blocks[:, 0].min(axis=0)
        return blocks, first, blocks[:, 1].max(axis=0) - first

    def _in_box(self, values: Array, width: int) -> Array:
        blocks, first, counts = self._box()
        whole, rest = empty_box(counts, width, values.size // width), values.reshape(-1)
        for low, high in blocks - first:
            part = whole[low[2] : high[2], low[1] : high[1], low[0] : high[0]]
            part[...], rest = rest[: part.size].reshape(part.shape), rest[part.size :]
        return by_axis(whole, counts, width)

    def _step_towards(self, limit: float) -> None:
        output = self._settings.next_stop(self.time)
        stop = output if output is not None and _is_before(output, limit) else limit
        try:
            self._native.step_towards(stop)
        finally:
            self._pass_on_remarks()

    def _pass_on_remarks(self) -> None:
        for text, is_warning in self._native.take_remarks():
            remark(text, is_warning)


def _vector(name: str, given: ArrayLike | None) -> list[float] | None:
    if given is None:
        return None
    vector = real_array(name, given)
    check_shape(name, vector, (3,))
    return [float(part) for part in vector]


def _is_before(time: float, other: float) -> bool:
    """Whether it is so by more than rounding, which must make no tiny step."""
    return time * (1 + _native.SAME_TIME) < other
