"""Checks what callers pass, and converts it to what the compiled code takes."""

import numbers
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def real_array(name: str, value: ArrayLike) -> Array:
    """Return `value` as finite float64, without a copy if it is that already."""
    if value is None:
        raise TypeError(f"{name} must hold real numbers, not None")
    # NumPy loads that module at its first use, which takes longer than these checks.
    if "numpy.ma" in sys.modules and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them or leave their rows out")
    try:
        given = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    if given.dtype.kind not in "biufO":
        raise TypeError(f"{name} must hold real numbers, not {given.dtype}")
    try:
        array = given.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must hold real numbers: {error}") from None
    finite = np.isfinite(array)
    if not finite.all():
        index = np.unravel_index(np.argmin(finite), array.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        shown = "NaN" if given[index] != given[index] else given[index]
        raise ValueError(f"{name}{place} is {shown}, and must be finite")
    return array


def check_shape(name: str, array: Array, *shapes: tuple[int | str, ...]) -> None:
    """Refuse an array that has none of these shapes, in which a letter stands for any size."""

    def fits(sizes: tuple[int, ...]) -> bool:
        return any(
            len(shape) == len(sizes)
            and all(isinstance(a, str) or a == b for a, b in zip(shape, sizes, strict=True))
            for shape in shapes
        )

    if not fits(array.shape):
        wanted = " or ".join(str(shape).replace("'", "") for shape in shapes)
        advice = "; pass its transpose" if fits(array.shape[::-1]) else ""
        raise ValueError(f"{name} must have shape {wanted}, not {array.shape}{advice}")


def vectors(name: str, value: ArrayLike, *shapes: tuple[int | str, ...]) -> Array:
    """Return an array of one of these shapes. An empty list stands for no vectors."""
    array = real_array(name, value)
    if array.shape == (0,):
        array = array.reshape(0, 3)
    check_shape(name, array, *shapes)
    return array


def flat(array: Array) -> Array:
    """Return the numbers in C order, contiguous and aligned."""
    return np.require(array, requirements=["C", "A"]).reshape(-1)


def real_number(name: str, value: Any) -> float:
    """Return one finite number."""
    array = real_array(name, value)
    if array.ndim:
        raise TypeError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array)


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """Return an integer within these bounds."""
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if not (least <= float(value) <= most and float(value).is_integer()):
        raise ValueError(f"{name} must be a whole number from {least} to {most}, not {value}")
    return int(float(value))
