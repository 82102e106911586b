"""Open what rles writes with VTK's own readers, and check it against a known flow.

    RLES=target/release/rles python tests/check_vtk.py

If RLES_MPI names a build with the feature `mpi`, that is checked too, on three ranks.
"""

import os
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules import vtkFiltersCore, vtkFiltersVerdict, vtkIOXdmf2, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

# No cube, and so far from the origin that f32 coordinates would be off by a fifth of a cell.
ORIGIN = np.array([1e6 + 0.1, -2.0, 1 / 3])
SPACING = 0.125
TIMES = [0, 0.007, 0.02]
STREAM = np.array([0.5, -1.0, 2.0])
READERS = {
    ".vti": vtkIOXML.vtkXMLImageDataReader,
    ".pvti": vtkIOXML.vtkXMLPImageDataReader,
    ".vtu": vtkIOXML.vtkXMLUnstructuredGridReader,
    ".pvtu": vtkIOXML.vtkXMLPUnstructuredGridReader,
    ".vtp": vtkIOXML.vtkXMLPolyDataReader,
    ".pvtp": vtkIOXML.vtkXMLPPolyDataReader,
}
COMPLAINTS = vtkStringOutputWindow()


def config(counts, compress):
    a, b, c = (2 * np.pi / (counts * SPACING)).tolist()
    u, v, w = STREAM.tolist()
    return f"""
viscosity: 0
domain:
  min: {ORIGIN.tolist()}
  max: {(ORIGIN + counts * SPACING).tolist()}
  spacing: {SPACING}
  boundary: periodic
initial:
  velocity: ["{u} + sin({b}*y)", "{v} + 2*sin({a}*x)", "{w} + cos({a}*x)"]
force: ["0", "0.001*sin({c}*z)", "0"]
time: {{end: {TIMES[-1]}}}
output: {{times: [{TIMES[1]}], particles: true, slices: [], average_from: 0, compress: {compress}}}
"""


def exact(points, counts):
    """The flow at the start."""
    a, b, _ = 2 * np.pi / (counts * SPACING)
    ax, by = a * points[:, 0], b * points[:, 1]
    swirl = a * b * 2 * np.cos(ax) * np.cos(by)
    # The pressure solves Δp = -2 swirl.
    slope = [a * np.sin(ax) * np.cos(by), b * np.cos(ax) * np.sin(by), 0 * ax]
    curl = [0 * ax, a * np.sin(ax), 2 * a * np.cos(ax) - b * np.cos(by)]
    return {
        "velocity": STREAM + np.stack([np.sin(by), 2 * np.sin(ax), np.cos(ax)], axis=1),
        "vorticity": np.stack(curl, axis=1),
        "q_criterion": -swirl,
        "pressure": 2 * swirl / (a * a + b * b),
        "pressure_gradient": -4 * a * b / (a * a + b * b) * np.stack(slope, axis=1),
    }


def series(folder, name, times):
    entries = list(ElementTree.parse(folder / f"{name}.pvd").iter("DataSet"))
    assert [float(entry.attrib["timestep"]) for entry in entries] == times
    datasets = []
    for entry in entries:
        path = folder / entry.attrib["file"]
        reader = READERS[path.suffix]()
        reader.SetFileName(str(path))
        reader.Update()
        assert not COMPLAINTS.GetOutput(), COMPLAINTS.GetOutput()
        datasets.append(reader.GetOutput())
    return datasets


def last_of_xdmf(folder):
    reader = vtkIOXdmf2.vtkXdmfReader(file_name=str(folder / "bodies.xdmf"))
    reader.UpdateTimeStep(TIMES[-1])
    assert not COMPLAINTS.GetOutput(), COMPLAINTS.GetOutput()
    return reader.GetOutputDataObject(0)


def array(dataset, name):
    return vtk_to_numpy(dataset.GetPointData().GetArray(name))


def assert_near(found, expected, share):
    error = np.abs(found - expected).max() / np.abs(expected).max()
    assert error < share, f"off by {error:.2g} of the largest value"


def check_fields(folder, counts, nodes):
    fields = series(folder, "field", TIMES)
    history = np.genfromtxt(folder / "history.csv", delimiter=",", names=True)
    for time, field in zip(TIMES, fields, strict=True):
        assert field.GetDimensions() == tuple(counts)
        for node in (0, 1234, len(nodes) - 1):
            assert_allclose(field.GetPoint(node), nodes[node], rtol=0, atol=1e-7)
        (row,) = history[history["time"] == time]
        # They agree to the rounding of a step in single precision.
        for name, column in (("velocity", "filtered_energy"), ("vorticity", "enstrophy")):
            assert_allclose((array(field, name) ** 2).sum(axis=1).mean() / 2, row[column], 1e-6)
    shares = {"velocity": 0.01, "vorticity": 0.01, "q_criterion": 0.02, "pressure": 0.02}
    for name, share in shares.items():
        assert_near(array(fields[0], name), exact(nodes, counts)[name], share)
    assert np.abs(array(fields[0], "divergence")).max() < 1e-3

    before, after = (array(field, "velocity") for field in fields[:2])
    average = series(folder, "average", TIMES[1:])[0]
    assert_near(array(average, "mean_velocity"), (before + after) / 2, 1e-4)
    change = after - before
    stress = change[:, [0, 1, 2, 0, 1, 0]] * change[:, [0, 1, 2, 1, 2, 2]] / 12
    assert_near(array(average, "reynolds_stress"), stress, 0.02)


def check_particles(folder, counts, nodes):
    clouds = series(folder, "particles", TIMES)
    for cloud in clouds:
        assert cloud.GetNumberOfVerts() == len(nodes)
        cells = vtk_to_numpy(cloud.GetVerts().GetConnectivityArray())
        assert_array_equal(cells, np.arange(len(nodes)))
        assert_array_equal(np.sort(array(cloud, "id")), np.arange(len(nodes)))
        positions = vtk_to_numpy(cloud.GetPoints().GetData())
        assert_allclose(positions, nodes[array(cloud, "id")], rtol=0, atol=1e-7)
    flow = exact(vtk_to_numpy(clouds[0].GetPoints().GetData()), counts)
    assert_near(array(clouds[0], "carried"), flow["velocity"], 1e-3)
    assert_near(array(clouds[0], "velocity"), flow["velocity"], 0.01)
    assert_near(array(clouds[0], "pressure_gradient"), flow["pressure_gradient"], 0.05)


def launcher(ranks):
    command = f"mpirun -n {ranks} --oversubscribe --bind-to none --mca oob_tcp_if_include lo"
    command += " --mca pml ob1 --mca btl self,vader"
    return command.split() + (["--allow-run-as-root"] if os.geteuid() == 0 else [])


def run(program, ranks, text, scratch, *options):
    case, out = Path(scratch, "case.yaml"), Path(scratch, "out")
    case.write_text(text)
    command = [*(launcher(ranks) if ranks else []), program, "run", case, "--out", out, *options]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr
    assert any(out.glob("field/field_0000.pvt?")) == bool(ranks)
    return out


def lattice(shape):
    return np.array(shape), ORIGIN + SPACING * np.indices(shape).transpose().reshape(-1, 3)


def check_ids_follow_particles(program, ranks):
    """Without re-seeding, a stream carries each particle through cells, faces and ranks."""
    counts, nodes = lattice((10, 12, 16))
    stream, sides = 31 * STREAM, counts * SPACING
    options = [f"--set=initial.velocity={stream.tolist()}", "--set=force=[0, 0, 0]"]
    with tempfile.TemporaryDirectory() as scratch:
        text = config(counts, "false") + "scheme: {reseed_every: 0}"
        clouds = series(run(program, ranks, text, scratch, *options), "particles", TIMES)
    for time, cloud in zip(TIMES, clouds, strict=True):
        assert_array_equal(np.sort(array(cloud, "id")), np.arange(len(nodes)))
        travelled = vtk_to_numpy(cloud.GetPoints().GetData()) - nodes[array(cloud, "id")]
        assert_allclose(
            (travelled - stream * time + sides / 2) % sides, 0 * nodes + sides / 2, 1e-5
        )
    print("ids follow their particles")


UNBOUNDED = f"""
viscosity: 0.02
domain: {{spacing: 0.125, boundary: unbounded}}
initial: {{rings: [{{axis: [1, 2, 3], radius: 2, core: 0.4, circulation: 1}}]}}
bodies: [{{sphere: {{center: [0, 0, 0], radius: 0.5}}, shift: [t, 0, 0]}}]
tracers: [{{at: [[0, 0, 0.75], [0.75, 0, 0]]}}]
time: {{end: {TIMES[-1]}}}
output: {{times: [{TIMES[1]}], slices: [], average_from: 0}}
"""

LEVELS = """
viscosity: 0.001
domain:
  spacing: 0.0625
  boundary: unbounded
  zones: [{min: [1, -1, -0.5], max: [2.5, 1, 0.5], coarsest: 0.0625}]
initial: {rings: [{radius: 2, core: 0.4, circulation: 1}]}
time: {end: 0}
output: {slices: []}
"""


def check_torus(field):
    """The contour of a ring's core is one closed surface."""
    contour = vtkFiltersCore.vtkContourFilter()
    contour.SetInputData(field)
    contour.SetValue(0, np.exp(-1) / (np.pi * 0.16))
    # Each rank's piece has its own copy of the points that it shares.
    joined = vtkFiltersCore.vtkCleanPolyData()
    joined.SetInputConnection(contour.GetOutputPort())
    joined.ToleranceIsAbsoluteOn()
    joined.SetAbsoluteTolerance(1e-9)
    cracks = vtkFiltersCore.vtkFeatureEdges()
    cracks.SetInputConnection(joined.GetOutputPort())
    cracks.ExtractAllEdgeTypesOff()
    cracks.BoundaryEdgesOn()
    cracks.Update()
    assert cracks.GetOutput().GetNumberOfLines() == 0
    torus = vtkFiltersCore.vtkMassProperties()
    torus.SetInputConnection(contour.GetOutputPort())
    torus.Update()
    assert_allclose(torus.GetSurfaceArea(), 4 * np.pi**2 * 2 * 0.4, rtol=0.03)
    return contour.GetOutput()


def check_levels(program, ranks):
    """The ring passes through an interface, whose cells fill space once."""
    with tempfile.TemporaryDirectory() as scratch:
        field = series(run(program, ranks, LEVELS, scratch), "field", [0])[0]
    size = np.linalg.norm(array(field, "vorticity"), axis=1)
    field.GetPointData().SetScalars(numpy_to_vtk(size, deep=True))
    cells = vtkFiltersVerdict.vtkCellSizeFilter()
    cells.SetInputData(field)
    cells.Update()
    volumes = vtk_to_numpy(cells.GetOutput().GetCellData().GetArray("Volume"))
    assert volumes.min() > 0
    assert_allclose(volumes.sum(), np.prod(np.diff(np.reshape(field.GetBounds(), (3, 2)))))
    crossed = vtk_to_numpy(check_torus(field).GetCellData().GetArray("level"))
    assert len(set(crossed)) > 1
    print("a field on levels has no cracks")


def check_unbounded(program, ranks):
    """The ring is whole across blocks and ranks."""
    with tempfile.TemporaryDirectory() as scratch:
        # The leader alone writes surfaces, so the two launches can each take one format.
        surfaces = "xdmf" if ranks else "vtk"
        out = run(program, ranks, UNBOUNDED, scratch, f"--set=output.surfaces={surfaces}")
        field, tracers = (series(out, name, TIMES)[-1] for name in ("field", "tracers"))
        body = last_of_xdmf(out) if ranks else series(out, "bodies", TIMES)[-1]
        average = series(out, "average", TIMES[1:])[-1]
        particles = np.genfromtxt(out / "history.csv", delimiter=",", names=True)["particles"][-1]
    points = vtk_to_numpy(field.GetPoints().GetData())
    assert len(np.unique(points, axis=0)) == particles
    assert array(average, "coverage").max() == 1
    on_body = vtk_to_numpy(body.GetPoints().GetData()) - [TIMES[-1], 0, 0]
    assert_allclose(np.linalg.norm(on_body, axis=1), 0.5, rtol=1e-6)
    assert on_body[array(body, "pressure").argmax(), 0] > 0.4
    assert array(body, "mean_shear")[:, 0].mean() < 0
    assert_array_equal(array(tracers, "id"), [0, 1])
    assert_array_equal(np.sign(array(tracers, "velocity")[:, 0]), [-1, 1])

    size = np.linalg.norm(array(field, "vorticity"), axis=1) * (np.linalg.norm(points, axis=1) > 1)
    field.GetPointData().SetScalars(numpy_to_vtk(size, deep=True))
    check_torus(field)
    print("an unbounded field has no cracks")


def main(program, ranks=None):
    vtkOutputWindow.SetInstance(COMPLAINTS)
    # The larger fills whole compression blocks, and more than one piece of a particle file.
    for shape, compress in (((25, 30, 14), "false"), ((48, 64, 44), "true")):
        counts, nodes = lattice(shape)
        with tempfile.TemporaryDirectory() as scratch:
            out = run(program, ranks, config(counts, compress), scratch)
            check_fields(out, counts, nodes)
            check_particles(out, counts, nodes)
        print(f"VTK reads {shape} with compress: {compress}")
    check_ids_follow_particles(program, ranks)
    check_unbounded(program, ranks)
    check_levels(program, ranks)


if __name__ == "__main__":
    main(os.environ["RLES"])
    if "RLES_MPI" in os.environ:
        main(os.environ["RLES_MPI"], ranks=3)
