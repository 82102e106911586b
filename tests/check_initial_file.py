"""Start runs from files that VTK's writer and NumPy save, and from a run's own output.

RLES=target/release/rles python tests/check_initial_file.py
"""

import itertools
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLImageDataWriter

ORIGIN = np.array([-1.0, 0.0, 2.0])
SIDES = np.array([2, 1, 1]) * 2 * np.pi
NODES = np.array([32, 16, 16])
CONFIG = f"""
viscosity: 0
domain:
  min: {ORIGIN.tolist()}
  max: {(ORIGIN + SIDES).tolist()}
  spacing: 2*pi/16
  boundary: periodic
initial:
  velocity: [sin(z) + cos(y), sin(x/2), 2 + cos(x - y)]
time: {{end: 0}}
output: {{slices: []}}
"""


def field(counts, inset=0.0):
    """The config's field on another grid of the box, indexed z, y, x."""
    lines = [ORIGIN[a] + (np.arange(counts[a]) + inset) * SIDES[a] / counts[a] for a in (2, 1, 0)]
    z, y, x = np.meshgrid(*lines, indexing="ij")
    return np.stack([np.sin(z) + np.cos(y), np.sin(x / 2), 2 + np.cos(x - y)], axis=-1)


def image(counts, dtype, on_cells):
    made = vtkImageData(dimensions=counts + on_cells, origin=ORIGIN, spacing=SIDES / counts)
    values = numpy_to_vtk(field(counts, on_cells / 2).reshape(-1, 3).astype(dtype), deep=True)
    values.SetName("U")
    (made.GetCellData() if on_cells else made.GetPointData()).AddArray(values)
    return made


def first_output(program, out, *overrides):
    options = [word for override in overrides for word in ("--set", override)]
    command = [program, "run", "case.yaml", "--overwrite", "--out", out, *options]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr
    reader = vtkXMLImageDataReader(file_name=f"{out}/field/field_0000.vti")
    reader.Update()
    return vtk_to_numpy(reader.GetOutput().GetPointData().GetArray("velocity"))


def check(program):
    with open("case.yaml", "w") as config:
        config.write(CONFIG)
    expected = first_output(program, "formula")

    def compare(name, tolerance, *overrides):
        found = first_output(program, "file", f"initial.file={name}", *overrides)
        assert_allclose(found, expected, rtol=0, atol=tolerance)

    modes = [(0, 0), (1, 0), (2, 0), (2, 1)]  # ASCII, inline, appended raw, appended base64
    sizes = [("f4", 32), ("f8", 64)]
    for (mode, encoded), compressor, (dtype, header) in itertools.product(modes, (0, 1), sizes):
        writer = vtkXMLImageDataWriter(
            file_name="u.vti", data_mode=mode, encode_appended_data=encoded, header_type=header
        )
        writer.SetCompressorType(compressor)
        writer.SetInputData(image(NODES, dtype, on_cells=False))
        writer.Write()
        compare("u.vti", 1e-5)

    other = np.array([70, 21, 40])
    writer.SetInputData(image(other, "f4", on_cells=True))
    writer.Write()
    compare("u.vti", 2e-4)
    np.save("u.npy", field(other).astype(">f4"))
    compare("u.npy", 2e-4, "initial.axes=zyx")
    np.save("u.npy", field(NODES).T)
    compare("u.npy", 1e-5)

    # As Python 2 or a hand would write the header; the padding makes room.
    saved = Path("u.npy").read_bytes()
    edited = saved.replace(b"'<f8'", b"'=f8'", 1).replace(b"16), }  ", b"16L), } ", 1)
    assert b"16L" in edited[:128]
    Path("u.npy").write_bytes(edited)
    compare("u.npy", 1e-5)

    # What a run writes has been through the filter, so it is compared with the same values as .npy.
    first_output(program, "packed", "output.compress=true")
    np.save("u.npy", expected.reshape(*NODES[::-1], 3).T)
    expected = first_output(program, "file", "initial.file=u.npy")
    compare("formula/field/field_0000.vti", 0)
    compare("packed/field/field_0000.vti", 0)
    print("every form of file starts the same flow")


if __name__ == "__main__":
    executable = os.path.abspath(os.environ["RLES"])
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        check(executable)
