"""Sums over point charges, dipoles and vortices."""

from collections.abc import Iterable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arguments import Array, check_shape, flat, real_array, real_number, vectors
from ._remarks import warn


class Sums(NamedTuple):
    """The results of `Tree.sum`. What was not asked for is None."""

    potentials: Array | None
    field: Array | None
    hessian: Array | None


class Tree:
    """Points prepared for any number of sums of the kernel 1 / 4πr.

    A source on top of its target adds nothing. Results are new float64 arrays with a row a target,
    in the order given. The tree keeps its own copy of the points. A pickle holds those and the
    options, and builds the tree again when it is loaded.

    Args:
        points: The sources, of shape (n, 3).
        targets: Where to evaluate, of shape (t, 3). By default, at the sources.
        tolerance: Bounds the relative L2 error and the median relative error over the targets;
            from 1e-12 to 0.1. A result that cancels too far for that gives a `RuntimeWarning`.
        method: "fmm", "barnes-hut" or "direct".
        core: Spreads each source over a ball of this radius.
        periodic: The side of a periodic cube, or three sides with None or "open" for an axis
            that is not periodic.

    Raises:
        ValueError: For a wrong shape, a NaN, an infinity or an option out of range.
        TypeError: For anything but real numbers.

    Example:
        >>> tree = Tree([[0, 0, 0], [2, 0, 0]])
        >>> (4 * np.pi * tree.potentials([1, 3])).round(6)
        array([1.5, 0.5])
    """

    def __init__(
        self,
        points: ArrayLike,
        targets: ArrayLike | None = None,
        tolerance: float = 1e-6,
        method: str = "fmm",
        core: float | None = None,
        periodic: float | Iterable[float | str | None] | None = None,
    ) -> None:
        if not isinstance(method, str):
            raise TypeError(f"method must be a name such as 'fmm', not {method!r}")
        self._tolerance = real_number("tolerance", tolerance)
        self._method = method
        radius = 0.0 if core is None else real_number("core", core)
        self._options = (self._tolerance, method, radius, _sides(periodic))
        self._keep(*_cloud(points, targets))
        self._build()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._build()

    def __repr__(self) -> str:
        return (
            f"<rles.Tree of {self._sources} sources and {self._targets} targets, "
            f"{self._method} at {self._tolerance:g}>"
        )

    def rebuild(self, points: ArrayLike, targets: ArrayLike | None = None) -> None:
        """Take new points, and keep the options, operators and buffers."""
        cloud = _cloud(points, targets)
        self._native.rebuild(*cloud)
        self._keep(*cloud)

    def potentials(
        self, charges: ArrayLike | None = None, dipoles: ArrayLike | None = None
    ) -> Array:
        """Return Σ [q / r + d·(t − x) / r³] / 4π at each target t, where r = |t − x|.

        Args:
            charges: Of shape (n,), or (n, m) for m sets that are summed in one pass.
            dipoles: Of shape (n, 3), or (n, m, 3). Either of the two may be left out.

        Returns:
            An array of shape (t,), or (t, m).
        """
        return cast(Array, self.sum(charges, dipoles, potentials=True).potentials)

    def field(self, charges: ArrayLike | None = None, dipoles: ArrayLike | None = None) -> Array:
        """Return the gradient of `potentials`, of shape (t, 3) or (t, m, 3).

        It points towards a positive charge: the electric field is its negative.
        """
        return cast(Array, self.sum(charges, dipoles, field=True).field)

    def hessian(self, charges: ArrayLike | None = None, dipoles: ArrayLike | None = None) -> Array:
        """Return the second derivatives of `potentials`, of shape (t, 3, 3) or (t, m, 3, 3)."""
        return cast(Array, self.sum(charges, dipoles, hessian=True).hessian)

    def sum(
        self,
        charges: ArrayLike | None = None,
        dipoles: ArrayLike | None = None,
        *,
        potentials: bool = False,
        field: bool = False,
        hessian: bool = False,
    ) -> Sums:
        """Return those of `potentials`, `field` and `hessian` that are asked for, from one call."""
        wanted = (bool(potentials), bool(field), bool(hessian))
        if not any(wanted):
            raise ValueError("ask for potentials=True, field=True or hessian=True")
        flat_charges, flat_dipoles, sets = _strengths(self._sources, charges, dipoles)
        arrays, missed = self._native.sum(
            flat_charges, flat_dipoles, sets[0] if sets else 1, wanted
        )
        self._judge(missed, *arrays)
        return Sums(
            *(
                array.reshape(self._targets, *sets, *(3,) * order) if wanted[order] else None
                for order, array in enumerate(arrays)
            )
        )

    def velocity(self, vortices: ArrayLike) -> Array:
        """Return Σ Γ × (t − x) / 4πr³, of shape (t, 3), for strengths Γ of shape (n, 3)."""
        velocity, missed = self._native.velocity(self._vortices(vortices))
        self._judge(missed, velocity)
        return velocity.reshape(self._targets, 3)

    def velocity_gradient(self, vortices: ArrayLike) -> Array:
        """Return the gradient of `velocity`, of shape (t, 3, 3); [:, i, j] is ∂u_i/∂x_j."""
        gradient, missed = self._native.velocity_gradient(self._vortices(vortices))
        self._judge(missed, gradient)
        return gradient.reshape(self._targets, 3, 3)

    def _build(self) -> None:
        points, targets = self._cloud
        self._native = _native.Tree(points, targets, *self._options)

    def _keep(self, points: Array, targets: Array | None) -> None:
        # For pickles. The arrays may be the caller's, who is free to change them.
        self._cloud = (points.copy(), None if targets is None else targets.copy())
        self._sources = points.size // 3
        self._targets = self._sources if targets is None else targets.size // 3

    def _vortices(self, vortices: ArrayLike) -> Array:
        return flat(vectors("vortices", vortices, (self._sources, 3)))

    def _judge(self, missed: float | None, *results: Array) -> None:
        for values in results:
            if not (finite := np.isfinite(values)).all():
                row = np.argmin(finite) * self._targets // values.size
                raise OverflowError(
                    f"the sum at target {row} is beyond the range of float64; "
                    "rescale the points or the strengths, or set a core"
                )
        if missed is not None:
            warn(
                f"the result cancels to almost nothing, so its relative error may be {missed:.0e}, "
                f"above the tolerance of {self._tolerance:g}"
            )


def _cloud(points: ArrayLike, targets: ArrayLike | None) -> tuple[Array, Array | None]:
    return (
        flat(vectors("points", points, ("n", 3))),
        None if targets is None else flat(vectors("targets", targets, ("t", 3))),
    )


def _sides(periodic: Any) -> list[float | None]:
    def side(name: str, value: Any) -> float | None:
        is_open = value is None or (isinstance(value, str) and value == "open")
        if isinstance(value, bool | np.bool_):
            raise TypeError(f"{name} must be the length of the period or None, not {value}")
        return None if is_open else real_number(name, value)

    if isinstance(periodic, str) or not np.iterable(periodic):
        return [side("periodic", periodic)] * 3
    sides = [side(f"periodic[{axis}]", value) for axis, value in enumerate(periodic)]
    if len(sides) != 3:
        raise ValueError(f"periodic must be one side or three, not {len(sides)}")
    return sides


def _strengths(
    count: int, charges: ArrayLike | None, dipoles: ArrayLike | None
) -> tuple[Array | None, Array | None, tuple[int, ...]]:
    """Return both as flat arrays, and the shape of their sets: () or (m,)."""
    if charges is None:
        if dipoles is None:
            raise TypeError("give charges, dipoles or both")
        dipoles = vectors("dipoles", dipoles, (count, 3), (count, "m", 3))
        return None, flat(dipoles), dipoles.shape[1:-1]
    charges = real_array("charges", charges)
    check_shape("charges", charges, (count,), (count, "m"))
    if dipoles is not None:
        dipoles = flat(vectors("dipoles", dipoles, (*charges.shape, 3)))
    return flat(charges), dipoles, charges.shape[1:]
