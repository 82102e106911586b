"""The Laplace sums of fmm3dpy, with its arguments and results.

A script that has `import fmm3dpy as fmm` runs with `import rles.fmm3d as fmm`. As there, points are
columns, and the kernel is 1 / 4πr.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import Array, check_shape, real_array, real_number, whole_number
from ._remarks import warn
from ._tree import Tree

__all__ = ["Output", "comperr", "l3ddir", "lfmm3d"]

_TIGHTEST, _LOOSEST = 1e-12, 0.1
# The rows and the columns of xx, yy, zz, xy, xz, yz.
_ROWS, _COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]


@dataclass(eq=False)
class Output:
    """Arrays at the n sources and at the targets, or None for what was not asked for.

    With several densities each array has a first axis of length nd.

    Attributes:
        pot, pottarg: The potential, of shape (n,).
        grad, gradtarg: Its gradient, of shape (3, n).
        hess, hesstarg: Its second derivatives xx, yy, zz, xy, xz, yz, of shape (6, n).
        ier: Always 0, since a failure raises an exception.
    """

    pot: Any = None
    grad: Any = None
    hess: Any = None
    pottarg: Any = None
    gradtarg: Any = None
    hesstarg: Any = None
    ier: int = 0


def lfmm3d(
    *,
    eps: float,
    sources: ArrayLike,
    charges: ArrayLike | None = None,
    dipvec: ArrayLike | None = None,
    targets: ArrayLike | None = None,
    pg: int = 0,
    pgt: int = 0,
    nd: int = 1,
) -> Output:
    """Sum u(t) = Σ [c / r + v·(t − x) / r³] / 4π by the fast multipole method; r = |t − x| > 0.

    Args:
        eps: The relative error allowed. Below 1e-12 it warns, and works to 1e-12.
        sources: The points x, of shape (3, n).
        charges: The charges c, of shape (n,) or (nd, n).
        dipvec: The dipoles v, of shape (3, n) or (nd, 3, n).
        targets: Further points, of shape (3, nt).
        pg: At the sources: 0 nothing, 1 the potential, 2 also its gradient, 3 also its Hessian.
        pgt: The same at the targets.
        nd: The number of densities.
    """
    eps = real_number("eps", eps)
    if eps < 0:
        raise ValueError(f"eps must not be negative, and is {eps:g}")
    if eps < _TIGHTEST:
        warn(f"eps is {eps:g}, but the sum is held only to {_TIGHTEST:g}")
    tolerance = min(max(eps, _TIGHTEST), _LOOSEST)
    problem = _Problem(sources, charges, dipvec, targets, nd)
    return problem.solve(pg, pgt, partial(_sum, "fmm", tolerance))


def l3ddir(
    *,
    sources: ArrayLike,
    targets: ArrayLike,
    charges: ArrayLike | None = None,
    dipvec: ArrayLike | None = None,
    pgt: int = 0,
    nd: int = 1,
    thresh: float = 1e-16,
) -> Output:
    """Sum what `lfmm3d` does at the targets, pair by pair, without the pairs within `thresh`."""
    reach = real_number("thresh", thresh)
    if reach < 0:
        raise ValueError(f"thresh must not be negative, and is {reach:g}")
    problem = _Problem(sources, charges, dipvec, targets, nd)
    return problem.solve(0, pgt, partial(_sum_directly, reach))


def comperr(
    *, ntest: int, out: Output, outex: Output, pg: int = 0, pgt: int = 0, nd: int = 1
) -> float:
    """Return the relative L2 error of `out` against `outex`, over all that `pg` and `pgt` ask for.

    Args:
        ntest: How many points to compare, from the first, among the sources and the targets each.
        out: The result to judge.
        outex: The exact one.
        pg: At the sources: 0 nothing, 1 the potential, 2 also its gradient, 3 also its Hessian.
        pgt: The same at the targets.
        nd: The number of densities, which the arrays' shapes also tell.
    """
    ntest = whole_number("ntest", ntest, 1, 2**63)
    whole_number("nd", nd, 1, 2**31)
    names = ["pot", "grad", "hess"][: whole_number("pg", pg, 0, 3)]
    names += ["pottarg", "gradtarg", "hesstarg"][: whole_number("pgt", pgt, 0, 3)]
    if not names:
        raise ValueError("nothing to compare: set pg or pgt")

    def first_points(label: str, result: Output, name: str) -> Array:
        if (values := getattr(result, name)) is None:
            raise ValueError(f"{label}.{name} is None, but pg and pgt ask for it")
        return np.asarray(values)[..., :ntest].squeeze()

    misses, sizes = [], []
    for name in names:
        found, exact = first_points("out", out, name), first_points("outex", outex, name)
        check_shape(f"out.{name}[..., :ntest]", found, exact.shape)
        misses.append(np.linalg.norm(found - exact))
        sizes.append(np.linalg.norm(exact))
    return float(np.linalg.norm(misses) / np.linalg.norm(sizes))


class _Problem:
    """The arrays of a call, checked, with a row a point."""

    def __init__(
        self,
        sources: ArrayLike,
        charges: ArrayLike | None,
        dipvec: ArrayLike | None,
        targets: ArrayLike | None,
        nd: int,
    ) -> None:
        nd = whole_number("nd", nd, 1, 2**31)
        self.sources = _points("sources", sources)
        self.targets = None if targets is None else _points("targets", targets)
        count = len(self.sources)
        self.strengths: dict[str, Array] = {}
        if charges is not None:
            self.strengths["charges"] = _densities("charges", charges, nd, (count,))
        if dipvec is not None:
            self.strengths["dipoles"] = _densities("dipvec", dipvec, nd, (3, count))

    def solve(self, pg: int, pgt: int, sum_at: Callable[..., list[Array]]) -> Output:
        pg, pgt = whole_number("pg", pg, 0, 3), whole_number("pgt", pgt, 0, 3)

        def results(at: Array | None, level: int) -> list[Array | None]:
            arrays = sum_at(self.sources, self.strengths, at, level)
            return [*map(_as_columns, arrays), *[None] * (3 - level)]

        out = Output()
        if not self.strengths:
            warn("nothing to compute: give charges or dipvec")
            return out
        if pg:
            out.pot, out.grad, out.hess = results(None, pg)
        if pgt and self.targets is not None:
            out.pottarg, out.gradtarg, out.hesstarg = results(self.targets, pgt)
        elif not pg:
            warn("nothing to compute: set pg, or set pgt and give targets")
        return out


def _sum(
    method: str,
    tolerance: float,
    sources: Array,
    strengths: dict[str, Array],
    targets: Array | None,
    level: int,
) -> list[Array]:
    """Return the first `level` of the potential, the gradient and the six second derivatives."""
    tree = Tree(sources, targets, tolerance, method)
    pot, grad, hess = tree.sum(**strengths, potentials=True, field=level > 1, hessian=level > 2)
    six = None if hess is None else hess[..., _ROWS, _COLUMNS]
    return [array for array in (pot, grad, six) if array is not None]


def _sum_directly(
    reach: float, sources: Array, strengths: dict[str, Array], targets: Array, level: int
) -> list[Array]:
    direct = partial(_sum, "direct", _TIGHTEST)
    arrays = direct(sources, strengths, targets, level)
    # Summed anew, since taking a huge term out again would leave only its rounding.
    for row, near in _crowded(sources, targets, reach):
        others = {name: np.delete(values, near, axis=0) for name, values in strengths.items()}
        mended = direct(np.delete(sources, near, axis=0), others, targets[[row]], level)
        for array, values in zip(arrays, mended, strict=True):
            array[row] = values[0]
    return arrays


def _crowded(
    sources: Array, targets: Array, reach: float
) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Yield each target that has a source within reach but not on it, and those sources."""
    order = np.argsort(sources[:, 0])
    starts = np.searchsorted(sources[order, 0], targets[:, 0] - reach)
    ends = np.searchsorted(sources[order, 0], targets[:, 0] + reach, side="right")
    for row in np.flatnonzero(ends > starts):
        slab = order[starts[row] : ends[row]]
        distances = np.linalg.norm(sources[slab] - targets[row], axis=1)
        if distances[distances <= reach].any():
            yield int(row), slab[distances <= reach]


def _points(name: str, value: ArrayLike) -> Array:
    """Return (n, 3) for (3, n), or for the (3,) of one point."""
    array = real_array(name, value)
    check_shape(name, array, (3, "n"), (3,))
    return np.atleast_2d(array.T)


def _densities(name: str, value: ArrayLike, nd: int, shape: tuple[int, ...]) -> Array:
    """Return (n, nd, ...) for (nd, ..., n). Axes of length 1 may be added or left out."""
    array = real_array(name, value)
    if array.squeeze().shape != tuple(size for size in (nd, *shape) if size != 1):
        check_shape(name, array, (nd, *shape) if nd > 1 else shape)
    return np.moveaxis(array.reshape(nd, *shape), -1, 0)


def _as_columns(array: Array) -> Array:
    """Return (nd, ..., n) for (n, nd, ...), with no axis for one density, in Fortran order."""
    array = np.moveaxis(array, 0, -1)
    return np.asfortranarray(array[0] if len(array) == 1 else array)
