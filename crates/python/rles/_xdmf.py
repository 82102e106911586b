"""Reads the XDMF files that hold a run's surfaces."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ._arguments import Array
from ._vtk import Points, blaming


def read_collection(path: Path) -> list[tuple[float, Path]]:
    """Return the times and the grids that an `.xdmf` file includes."""
    with blaming(path):
        includes = ElementTree.parse(path).iter("{http://www.w3.org/2001/XInclude}include")
        grids = [path.parent / include.attrib["href"] for include in includes]
        return [
            (float(next(ElementTree.parse(of).iter("Time")).attrib["Value"]), of) for of in grids
        ]


class Grid(Points):
    """The `.xml` file of one output time."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with blaming(path):
            root = ElementTree.parse(path).getroot()
            arrays = root.findall("Attribute[@Center='Node']") + root.findall("Geometry")
            self._items = {of.get("Name", "position"): of[0] for of in arrays}
            self.widths = {name: self._shape(name)[1] for name in self._items}

    def _shape(self, name: str) -> list[int]:
        return [int(count) for count in self._items[name].attrib["Dimensions"].split()]

    def read(self, name: str) -> Array:
        """Return an array with a row for each point."""
        item, (rows, width) = self._items[name], self._shape(name)
        path = self._path.parents[1] / (item.text or "")
        with blaming(path):
            values = np.fromfile(path, "<f8", rows * width, offset=int(item.attrib["Seek"]))
            return values.reshape((rows, width) if width > 1 else (rows,))
