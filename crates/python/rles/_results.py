"""A run's folder as arrays."""

import csv
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._fields import Series

Table = dict[str, NDArray[Any]]

_COUNTS = {"step", "particles", "probe"}
_TEXTS = {"forces.csv": ("body",), "fluxes.csv": ("scalar", "surface")}


class Results:
    """What a run has written. Each file is read when it is first asked for.

    A table is a dict from the name of a column to its array, which `pandas.DataFrame` takes as it
    is. An empty cell is NaN. A table or a series that the run does not write is empty.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        if not (self.folder / "history.csv").is_file():
            raise FileNotFoundError(f"{folder} is not the folder of a run: it has no history.csv")

    def __repr__(self) -> str:
        return f"rles.open({str(self.folder)!r})"

    @cached_property
    def history(self) -> Table:
        """Energies, errors and momentum: a row a step."""
        return _read_table(self.folder / "history.csv")

    @cached_property
    def forces(self) -> Table:
        """The force and the torque on the bodies: a row a body and step. Names are text."""
        return _read_table(self.folder / "forces.csv")

    @cached_property
    def fluxes(self) -> Table:
        """The rate at which scalars enter the fluid: a row a scalar, surface and step."""
        return _read_table(self.folder / "fluxes.csv")

    @cached_property
    def spectra(self) -> Table:
        """Energy spectra: a row a shell and output time."""
        return _read_table(self.folder / "spectra.csv")

    @cached_property
    def probes(self) -> Table:
        """The velocity at the probes: a row a probe and step."""
        return _read_table(self.folder / "probes.csv")

    @cached_property
    def fields(self) -> Series:
        """The flow on the lattice at each output time."""
        return Series(self.folder / "field.pvd")

    @cached_property
    def averages(self) -> Series:
        """The mean velocity and the Reynolds stresses up to each output time."""
        return Series(self.folder / "average.pvd")

    @cached_property
    def tracers(self) -> Series:
        """The tracers at each output time, with a row for each."""
        return Series(self.folder / "tracers.pvd")

    @cached_property
    def surfaces(self) -> Series:
        """The pressure and the shear on the bodies at each output time, with a row a point."""
        return Series(self.folder / "bodies.pvd")


def open(folder: str | os.PathLike[str]) -> Results:
    """Open the folder of a run, which may be under way, or come from several ranks.

    Raises:
        FileNotFoundError: If the folder holds no run.
    """
    return Results(folder)


def _read_table(path: Path) -> Table:
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace")
    except FileNotFoundError:
        return {}
    # A last line with no end is still being written, and its last number may be cut short.
    lines = text.split("\n")[:-1]
    names, *rows = list(csv.reader(lines)) or [[]]
    for line, row in enumerate(rows, start=2):
        if row and len(row) != len(names):
            raise ValueError(f"{path}:{line}: expected {len(names)} cells, not {len(row)}")
    return {
        name: _column(path, name, [row[place] for row in rows if row])
        for place, name in enumerate(names)
    }


def _column(path: Path, name: str, cells: list[str]) -> NDArray[Any]:
    if name in _TEXTS.get(path.name, ()):
        return np.array(cells, dtype=str)
    try:
        values = np.array([float(cell or "nan") for cell in cells])
    except ValueError as error:
        raise ValueError(f"{path}: column {name}: {error}") from None
    return values.astype(np.int64) if name in _COUNTS and np.isfinite(values).all() else values
