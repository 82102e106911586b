import os
import pickle
import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import error
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLPImageDataReader

import rles

MPIRUN = shlex.split(
    "mpirun -n 3 --oversubscribe --bind-to none "
    "--mca oob_tcp_if_include lo --mca pml ob1 --mca btl self,vader"
)


def assert_vtk_agrees(field):
    reader = vtkXMLPImageDataReader() if field.path.suffix == ".pvti" else vtkXMLImageDataReader()
    reader.SetFileName(str(field.path))
    reader.Update()
    image = reader.GetOutput()
    data = image.GetPointData()
    assert list(field) == [data.GetArrayName(i) for i in range(data.GetNumberOfArrays())]
    ids = np.zeros(image.GetDimensions(), dtype=int)
    for node in np.ndindex(ids.shape):
        ids[node] = image.ComputePointId(node)
    for name, array in field.items():
        assert np.array_equal(array, vtk_to_numpy(data.GetArray(name))[ids]), name
    corners = [axis[end] for axis in field.axes for end in (0, -1)]
    assert corners == pytest.approx(image.GetBounds())


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("nodes", [16, 20])
def test_fields_are_what_vtk_reads(config, compress, nodes):
    config["domain"]["spacing"] = f"2*pi/{nodes}"
    config["output"].update(compress=compress, every=0.1, average_from=0.1)
    results = rles.run(config)
    assert results.fields.times == pytest.approx([0, 0.1, 0.2, 0.3])
    assert results.averages[-1].reynolds_stress.shape == (nodes, 2 * nodes, nodes // 2, 6)
    assert_vtk_agrees(results.fields[-1])
    assert_vtk_agrees(results.averages[-1])


@pytest.mark.skipif("RLES_MPI" not in os.environ, reason="RLES_MPI names no rles built with MPI")
def test_the_pieces_of_several_ranks_are_joined(config):
    alone = rles.run(config, overrides={"output.compress": True})
    as_root = ["--allow-run-as-root"] * (os.geteuid() == 0)
    run = [os.environ["RLES_MPI"], "run", alone.folder / "config.yaml", "--out", "ranks"]
    subprocess.run([*MPIRUN, *as_root, *run], check=True, timeout=300)
    field = rles.open("ranks").fields[-1]
    assert field.path.suffix == ".pvti"
    assert_vtk_agrees(field)
    assert error(field.velocity, alone.fields[-1].velocity) < 1e-3


def test_tables_hold_the_flows_numbers(config):
    results = rles.run(config)
    history, spectra = results.history, results.spectra
    rows = np.genfromtxt("runs/case/history.csv", delimiter=",", names=True)
    assert tuple(history) == rows.dtype.names
    for name, column in history.items():
        assert np.array_equal(column, rows[name], equal_nan=True)
    assert history["step"].dtype == np.int64
    last = spectra["step"] == 3
    assert spectra["energy"][last].sum() * 0.5 == pytest.approx(history["energy"][-1], rel=1e-3)
    assert results.forces == results.probes == {} and len(results.averages) == 0


@pytest.mark.parametrize("bodies", [["0", "1"], ["ball", "1e3"]])
def test_forces_are_read_where_there_are_some(config, bodies):
    rles.run(config)
    text = "step,time,body,force_x\n0,0,{},1.5\n0,0,{},\n".format(*bodies)
    Path("runs/case/forces.csv").write_text(text)
    forces = rles.open("runs/case").forces
    assert forces["body"].tolist() == bodies
    assert np.array_equal(forces["force_x"], [1.5, np.nan], equal_nan=True)


def test_a_row_that_is_still_being_written_is_left_out(config):
    rles.run(config)
    path = Path("runs/case/history.csv")
    path.write_bytes(path.read_bytes()[:-3])
    assert rles.open("runs/case").history["step"].tolist() == [0, 1, 2]


@pytest.mark.parametrize("compress", [False, True])
def test_a_field_that_is_cut_short_is_refused_by_name(config, compress):
    path = rles.run(config, overrides={"output.compress": compress}).fields[-1].path
    whole = path.read_bytes()
    for length in range(0, len(whole) - 100, len(whole) // 40):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=f"{path.name} is damaged"):
            dict(rles.open("runs/case").fields[-1])


def test_what_is_absent_is_named(config):
    with pytest.raises(FileNotFoundError, match="runs is not the folder of a run"):
        rles.open("runs")
    field = rles.run(config).fields[0]
    with pytest.raises(KeyError, match="no array 'speed', only velocity"):
        field["speed"]
    assert not hasattr(field, "speed")
    assert np.array_equal(pickle.loads(pickle.dumps(field)).velocity, field.velocity)


def test_an_unbounded_run_reads_back_as_the_flow_that_was_stepped():
    config = {
        "viscosity": 0.1,
        "domain": {"spacing": 0.125, "boundary": "unbounded"},
        "initial": {"velocity": [1, 0, 0]},
        "bodies": [
            {"name": "007", "sphere": {"radius": 0.5}},
            {"sphere": {"center": [6, 7, 0], "radius": 0.5}},
        ],
        "time": {"end": 0.1},
        "output": {"slices": [], "compress": True},
    }
    rles.run(config, out="out")
    results, flow = rles.open("out"), rles.Simulation(config)
    flow.advance(0.1)
    field = results.fields[-1]
    np.testing.assert_array_equal(field.velocity, flow.velocity)
    np.testing.assert_allclose(np.concatenate(field.axes), np.concatenate(flow.axes), atol=1e-9)
    assert np.isfinite(field.pressure).sum() == results.history["particles"][-1] < field.solid.size
    assert np.nansum(field.solid) * 0.125**3 == pytest.approx(np.pi / 3, rel=0.03)
    assert results.forces["body"][-2:].tolist() == ["007", "1"]
    np.testing.assert_array_equal(results.forces["force_x"][-2:], flow.forces[:, 0])


def test_surfaces_read_the_same_when_a_resumed_run_begins_to_share_their_shape():
    config = {
        "viscosity": 0.1,
        "domain": {"min": [-1] * 3, "max": [1] * 3, "spacing": 0.125, "boundary": "periodic"},
        "initial": {"velocity": [1, 0, 0]},
        "bodies": [{"sphere": {"radius": 0.5}}],
        "time": {"end": 0.02, "step": 0.01},
        "output": {"every": 0.01, "slices": [], "fields": [], "average_from": 0},
    }
    whole = rles.run(config, out="whole").surfaces
    rles.run(config, out="mixed", overrides={"time.end": 0.01})
    shared = {"output.surfaces": "xdmf"}
    mixed = rles.run(config, out="mixed", overrides=shared, resume=True).surfaces
    assert [of.path.suffix for of in mixed] == [".vtp", ".vtp", ".xml"]
    np.testing.assert_array_equal(mixed.times, whole.times)
    assert list(mixed[-1]) == list(whole[-1])
    for name in whole[-1]:
        np.testing.assert_array_equal(mixed[-1][name], whole[-1][name], strict=True)


@pytest.mark.parametrize("adapt", [False, True])
def test_a_flat_run_reads_back_as_the_flow_that_was_probed(adapt):
    boundary = {"x": "unbounded", "y": "unbounded", "z": "flat"}
    config = {
        "viscosity": 0.1,
        "domain": {"spacing": 0.125, "adapt": adapt, "boundary": boundary},
        "initial": {"velocity": [1, 0, 0]},
        "bodies": [{"cylinder": {"radius": 0.5}}],
        "time": {"end": 0.2},
        "output": {"slices": []},
    }
    rles.run(config, out="out")
    field, flow = rles.open("out").fields[-1], rles.Simulation(config)
    flow.advance(0.2)
    if adapt:
        points, velocity = field.position, field.velocity
        with pytest.raises(ValueError, match="position"):
            _ = field.axes
    else:
        points = np.stack(np.meshgrid(*field.axes, indexing="ij"), axis=-1).reshape(-1, 3)
        velocity = field.velocity.reshape(-1, 3)
    known = np.isfinite(velocity[:, 0])
    assert np.abs(velocity[known] - [1, 0, 0]).max() > 0.9
    np.testing.assert_allclose(flow.probe(points[known])[0], velocity[known], atol=0.01)
