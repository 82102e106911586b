"""The number of worker threads."""

from . import _native
from ._arguments import whole_number

_MOST_THREADS = 4096


def set_threads(count: int | None) -> None:
    """Choose how many threads each later call works on. Results do not depend on it.

    `None` restores the default: `RAYON_NUM_THREADS` if that is set, and else one a core.
    A `Simulation` keeps the number that it started with.
    """
    _native.set_threads(0 if count is None else whole_number("count", count, 1, _MOST_THREADS))


def get_threads() -> int:
    """Return how many threads a call works on."""
    return _native.get_threads()
