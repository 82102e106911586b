"""A run's fields over time."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import overload

import numpy as np

from . import _vtk, _xdmf
from ._arguments import Array


class Field(Mapping[str, Array]):
    """The arrays of one output time, by name: `field["velocity"]`, or `field.velocity`.

    An array has shape (nx, ny, nz), or (nx, ny, nz, components). It is read from the disk each
    time that it is asked for. An unbounded flow is given in the box around its particles, with NaN
    where there are none. A flow on several levels has a row for each point, and an array
    `position`.
    """

    def __init__(self, path: Path, time: float) -> None:
        self.path = path
        self.time = time

    # A mapping's own comparison would read every array.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @cached_property
    def _image(self) -> _vtk.Image | _vtk.Voxels | _vtk.Points:
        return _xdmf.Grid(self.path) if self.path.suffix == ".xml" else _vtk.open_field(self.path)

    @property
    def axes(self) -> tuple[Array, ...]:
        """The coordinates of the nodes along x, y and z."""
        return self._image.axes

    def __getitem__(self, name: str) -> Array:
        if name not in self:
            raise KeyError(f"{self.path.name} has no array {name!r}, only {', '.join(self)}")
        return self._image.read(name)

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_"):
            raise AttributeError(name)
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def __contains__(self, name: object) -> bool:
        return name in self._image.widths

    def __iter__(self) -> Iterator[str]:
        return iter(self._image.widths)

    def __len__(self) -> int:
        return len(self._image.widths)

    def __repr__(self) -> str:
        return f"<rles.Field at t = {self.time:g}, in {self.path.name}>"


class Series(Sequence[Field]):
    """The fields of a run, in order of time."""

    def __init__(self, collection: Path) -> None:
        entries = _vtk.read_collection(collection) if collection.exists() else []
        # A resumed run may have changed the format of its surfaces.
        if (shared := collection.with_suffix(".xdmf")).exists():
            entries = sorted(entries + _xdmf.read_collection(shared))
        self._fields = [Field(path, time) for time, path in entries]

    @property
    def times(self) -> Array:
        """The time of each field."""
        return np.array([field.time for field in self._fields])

    @overload
    def __getitem__(self, index: int) -> Field: ...
    @overload
    def __getitem__(self, index: slice) -> list[Field]: ...
    def __getitem__(self, index: int | slice) -> Field | list[Field]:
        return self._fields[index]

    def __len__(self) -> int:
        return len(self._fields)

    def __repr__(self) -> str:
        return f"<rles.Series of {len(self)} fields>"
