"""Values on the lattice: the solver lists nodes with x fastest, and users index them [x, y, z]."""

from collections.abc import Iterable

import numpy as np

from ._arguments import Array


def axes_of(
    origin: Iterable[float], spacing: Iterable[float], counts: Iterable[int]
) -> tuple[Array, ...]:
    """Return the coordinates of the nodes along x, y and z."""
    return tuple(
        start + step * np.arange(count, dtype=np.float64)
        for start, step, count in zip(origin, spacing, counts, strict=True)
    )


def by_axis(values: Array, counts: Iterable[int], width: int) -> Array:
    """Return a view of shape (nx, ny, nz, width), or (nx, ny, nz) for a scalar."""
    nx, ny, nz = counts
    array = values.reshape(nz, ny, nx, width).swapaxes(0, 2)
    return array[..., 0] if width == 1 else array
