"""Reads the VTK files that a run writes: collections, and appended raw arrays on nodes."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ._arguments import Array
from ._lattice import axes_of, by_axis, empty_box

_DATA_FOLLOWS = b'<AppendedData encoding="raw">\n_'
_LONGEST_HEADER = 1 << 16
_TYPES = {"Float64": "<f8", "Float32": "<f4", "Int32": "<i4", "Int64": "<i8"}


def read_collection(path: Path) -> list[tuple[float, Path]]:
    """Return the times and the files that a `.pvd` file lists."""
    with blaming(path):
        entries = [entry.attrib for entry in ElementTree.parse(path).iter("DataSet")]
        return [(float(entry["timestep"]), path.parent / entry["file"]) for entry in entries]


class Image:
    """A `.vti` file, or a `.pvti` file with its pieces."""

    def __init__(self, path: Path) -> None:
        with blaming(path):
            root, self._pieces, self.widths = _contents(path)
            geometry = root[0].attrib
            self._first, self._counts = _extent(geometry["WholeExtent"])
            origin, spacing = (
                np.array(geometry[key].split(), dtype=float) for key in ("Origin", "Spacing")
            )
            self.axes = axes_of(origin + self._first * spacing, spacing, self._counts)

    def read(self, name: str) -> Array:
        """Return an array, indexed by x, y and z. Nodes that no piece holds are NaN."""
        width = self.widths[name]
        whole = np.full((*self._counts[::-1], width), np.nan)
        for path in self._pieces:
            with blaming(path), path.open("rb") as file:
                root = _header(file)
                first, counts = _extent(next(root.iter("Piece")).attrib["Extent"])
                x, y, z = map(slice, first - self._first, first - self._first + counts)
                whole[z, y, x] = _values(file, root, name).reshape(*counts[::-1], width)
        return by_axis(whole, self._counts, width)


class Voxels:
    """A `.vtu` file of an unbounded flow, or a `.pvtu` file with its pieces."""

    def __init__(self, path: Path) -> None:
        with blaming(path):
            _, self._pieces, self.widths = _contents(path)
            places = [_read(piece, "Points").reshape(-1, 3) for piece in self._pieces]
            count = int(_read(self._pieces[0], "offsets")[0])
            corners = places[0][_read(self._pieces[0], "connectivity")[:count].astype(int)]
            sides = np.ptp(corners, axis=0)
            # A cell has no side along a flat axis.
            spacing = np.where(sides > 0, sides, 1)
        origin = np.min([piece.min(axis=0) for piece in places], axis=0)
        self._nodes = [np.rint((piece - origin) / spacing).astype(np.int64) for piece in places]
        self._counts = np.max([nodes.max(axis=0) for nodes in self._nodes], axis=0) + 1
        self.axes = axes_of(origin, spacing, self._counts)

    def read(self, name: str) -> Array:
        """Return an array, indexed by x, y and z. Nodes that do not exist are NaN."""
        width = self.widths[name]
        whole = empty_box(self._counts, width, sum(map(len, self._nodes)))
        for path, nodes in zip(self._pieces, self._nodes, strict=True):
            with blaming(path):
                whole[tuple(nodes.T[::-1])] = _read(path, name).reshape(-1, width)
        return by_axis(whole, self._counts, width)


class Points:
    """A `.vtp` file, or a `.vtu` or `.pvtu` file of a flow on several levels."""

    def __init__(self, path: Path) -> None:
        with blaming(path):
            _, self._pieces, self.widths = _contents(path)
        self.widths["position"] = 3

    @property
    def axes(self) -> tuple[Array, ...]:
        """Refuse, since the points lie on no one lattice."""
        raise ValueError("these points lie on no one lattice, so have no axes; use `position`")

    def read(self, name: str) -> Array:
        """Return an array with a row for each point."""
        parts = []
        for path in self._pieces:
            with blaming(path):
                parts.append(_read(path, "Points" if name == "position" else name))
        values, width = np.concatenate(parts), self.widths[name]
        return values if width == 1 else values.reshape(-1, width)


def open_field(path: Path) -> Image | Voxels | Points:
    """Return the reader for a file."""
    if path.suffix == ".vtp":
        return Points(path)
    if not path.suffix.endswith("vtu"):
        return Image(path)
    with blaming(path):
        has_levels = _contents(path)[0].find(".//*[@Name='level']") is not None
    return Points(path) if has_levels else Voxels(path)


def _contents(path: Path) -> tuple[Element, list[Path], dict[str, int]]:
    """Return a file's description, its pieces, and the components of each array on its points."""
    if path.suffix.startswith(".p"):
        root = ElementTree.parse(path).getroot()
        pieces = [path.parent / item.attrib["Source"] for item in root.iter("Piece")]
        arrays = next(root.iter("PPointData"))
    else:
        with path.open("rb") as file:
            root = _header(file)
        pieces, arrays = [path], next(root.iter("PointData"))
    return root, pieces, {of.attrib["Name"]: int(of.get("NumberOfComponents", 1)) for of in arrays}


def _read(path: Path, name: str) -> Array:
    with path.open("rb") as file:
        return _values(file, _header(file), name)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Name the file in any error that comes of parsing it."""
    try:
        yield
    except (ValueError, LookupError, StopIteration, ElementTree.ParseError, zlib.error) as error:
        raise ValueError(f"{path} is damaged, or was not written by rles: {error}") from None


def _extent(text: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the first node and the number of nodes along each axis."""
    first, last = np.array(text.split(), dtype=np.int64).reshape(3, 2).T
    return first, last - first + 1


def _header(file: BinaryIO) -> Element:
    """Parse all that comes before the data, and leave the file at their start."""
    header, mark, _ = file.read(_LONGEST_HEADER).partition(_DATA_FOLLOWS)
    if not mark:
        raise ValueError("it has no appended raw data")
    file.seek(len(header) + len(mark))
    return ElementTree.fromstring(header + b"</VTKFile>")


def _values(file: BinaryIO, root: Element, name: str) -> Array:
    array = {array.attrib["Name"]: array.attrib for array in root.iter("DataArray")}[name]
    layout = (array["type"], root.get("byte_order"), root.get("header_type"))
    if layout[0] not in _TYPES or layout[1:] != ("LittleEndian", "UInt64"):
        raise ValueError(f"{name} is stored as {layout}")
    file.seek(int(array["offset"]), 1)
    if root.get("compressor") is None:
        return np.frombuffer(_take(file, _sizes(file, 1)[0]), _TYPES[layout[0]])
    blocks, _, _ = _sizes(file, 3)
    parts = [zlib.decompress(_take(file, size)) for size in _sizes(file, blocks)]
    return np.frombuffer(b"".join(parts), _TYPES[layout[0]])


def _sizes(file: BinaryIO, count: int) -> list[int]:
    return [int(size) for size in np.frombuffer(_take(file, 8 * count), "<u8")]


def _take(file: BinaryIO, size: int) -> bytes:
    if file.tell() + size > Path(file.name).stat().st_size:
        raise ValueError("it ends before its data do")
    return file.read(size)
