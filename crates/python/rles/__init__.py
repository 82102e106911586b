"""Fast Laplace sums on an octree, and large eddy simulation of 3D incompressible flow.

`Tree` sums charges, dipoles and vortices. `Simulation` steps a flow in memory, `run` runs one into
a folder, and `open` reads such a folder. `rles.fmm3d` stands in for fmm3dpy's Laplace sums.
"""

from . import _native, fmm3d
from ._converge import converge
from ._fields import Field, Series
from ._results import Results
from ._results import open as open
from ._run import run
from ._simulation import Simulation
from ._threads import get_threads, set_threads
from ._tree import Sums, Tree

__version__: str = _native.VERSION

# `open` is left out, so that `from rles import *` does not hide the built-in.
__all__ = [
    "Field",
    "Results",
    "Series",
    "Simulation",
    "Sums",
    "Tree",
    "converge",
    "fmm3d",
    "get_threads",
    "run",
    "set_threads",
]
