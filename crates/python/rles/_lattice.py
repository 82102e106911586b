"""Values on the lattice: the solver lists nodes with x fastest, and users index them [x, y, z]."""

from collections.abc import Iterable

import numpy as np

from ._arguments import Array

# An unbounded flow is given in the box around it, unless that is both large and nearly empty.
_LARGEST_EMPTY_BOX = 1 << 27
_MOST_PADDING = 16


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


def empty_box(counts: Iterable[int], width: int, nodes: int) -> Array:
    """Return NaNs of shape (nz, ny, nx, width), for a box of which so many nodes exist."""
    nx, ny, nz = map(int, counts)
    if nx * ny * nz > max(_LARGEST_EMPTY_BOX, _MOST_PADDING * nodes):
        raise MemoryError(
            f"the box around this flow has {nx}×{ny}×{nz} nodes for its {nodes} particles; "
            "read the files of a run with VTK, which keeps only the particles"
        )
    return np.full((nz, ny, nx, width), np.nan)
