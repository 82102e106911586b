import itertools
import multiprocessing
import pickle

import numpy as np
import pytest
from support import command, derivatives, error, exact_sums

import rles

RESULTS = ["potentials", "field", "hessian"]


@pytest.mark.parametrize("method", ["fmm", "direct"])
@pytest.mark.parametrize("apart", [False, True])
@pytest.mark.parametrize("kinds", ["charges", "dipoles", "charges dipoles"])
def test_sums_keep_the_tolerance(rng, method, apart, kinds):
    points = rng.random((3000, 3))
    targets = rng.random((2000, 3)) if apart else None
    given = {"charges": rng.normal(size=3000), "dipoles": rng.normal(size=(3000, 3))}
    tree = rles.Tree(points, targets, tolerance=1e-7, method=method)
    exact = exact_sums(
        points,
        (targets if apart else points)[:60],
        *(values * (kind in kinds) for kind, values in given.items()),
    )
    for name, expected in zip(RESULTS, exact, strict=True):
        result = getattr(tree, name)(**{kind: given[kind] for kind in kinds.split()})
        assert len(result) == (2000 if apart else 3000)
        assert error(result[:60], expected) < 1e-7


@pytest.mark.parametrize("sets", [1, 3, 4])
def test_each_set_has_its_own_column(rng, sets):
    points, targets = rng.random((300, 3)), rng.random((40, 3))
    charges, dipoles = rng.normal(size=(300, sets)), rng.normal(size=(300, sets, 3))
    tree = rles.Tree(points, targets)
    results = tree.sum(charges, dipoles, potentials=True, field=True, hessian=True)
    exact = [exact_sums(points, targets, charges[:, s], dipoles[:, s]) for s in range(sets)]
    for result, columns in zip(results, zip(*exact, strict=True), strict=True):
        assert error(result, np.stack(columns, axis=1)) < 1e-6


def test_a_sum_gives_only_what_is_asked_for():
    tree = rles.Tree(np.eye(3))
    potentials, field, hessian = tree.sum([1, 2, 3], field=True)
    assert potentials is None and hessian is None and field.shape == (3, 3)
    with pytest.raises(ValueError, match="ask for"):
        tree.sum([1, 2, 3])


def test_vortices_follow_biot_and_savart(rng):
    points, targets = rng.random((3000, 3)), rng.random((60, 3))
    vortices = rng.normal(size=(3000, 3))
    _, first, second, _ = derivatives(points, targets)
    tree = rles.Tree(points, targets)
    assert error(tree.velocity(vortices), np.cross(first, vortices).sum(axis=1)) < 1e-6
    along = [np.cross(second[..., j], vortices).sum(axis=1) for j in range(3)]
    assert error(tree.velocity_gradient(vortices), np.stack(along, axis=-1)) < 1e-6


@pytest.mark.parametrize(
    ("axes", "periodic", "madelung"),
    [
        ("xyz", 2, 1.7475645946331822),
        ("xyz", np.array([2, 2, 2]), 1.7475645946331822),
        ("xz", (2, None, 2), 1.6155426267128247),
        ("y", ["open", 2.0, "open"], 2 * np.log(2)),
    ],
)
def test_alternating_charges_give_the_madelung_constant(axes, periodic, madelung):
    points = np.array(list(itertools.product(*([0, 1] if a in axes else [0] for a in "xyz"))))
    charges = (-1) ** points.sum(axis=1)
    potentials = rles.Tree(points, tolerance=1e-9, periodic=periodic).potentials(charges)
    assert error(-4 * np.pi * potentials, madelung * charges) < 1e-9


def test_a_core_has_the_documented_kernel():
    r, radius = 0.3, 0.5
    s = (r / radius) ** 2
    kernel = (105 - 189 * s + 135 * s**2 - 35 * s**3) / (16 * radius**3)
    field = rles.Tree([[r, 0, 0]], [[0, 0, 0]], core=radius).field([4 * np.pi])
    assert error(field, np.array([[r * kernel, 0, 0]])) < 1e-6


@pytest.mark.parametrize("method", ["fmm", "barnes-hut", "direct"])
def test_the_command_gives_the_same_bits(rng, method):
    table = rng.random((4000, 4))
    np.save("points.npy", table)
    done = command("sum", "points.npy", "-o", "f.npy", "--method", method, "--tolerance", "1e-3")
    assert done.returncode == 0, done.stderr
    field = rles.Tree(table[:, :3], tolerance=1e-3, method=method).field(table[:, 3])
    assert np.array_equal(field, np.load("f.npy"))


def test_a_tree_takes_new_points(rng):
    tree = rles.Tree(rng.random((10, 3)))
    points, targets, charges = rng.random((500, 3)), rng.random((7, 3)), rng.random(500)
    tree.rebuild(points, targets)
    exact = exact_sums(points, targets, charges, np.zeros((500, 3)))
    points[:] = 0
    assert error(tree.field(charges), exact[1]) < 1e-6
    with pytest.raises(ValueError, match="NaN"):
        tree.rebuild([[np.nan, 0, 0]])
    assert error(tree.field(charges), exact[1]) < 1e-6


@pytest.mark.parametrize("method", ["fmm", "barnes-hut", "direct"])
def test_a_sum_that_overflows_names_its_target(method):
    tree = rles.Tree([[0, 0, 0]], [[1, 0, 0], [1e-6, 0, 0]], method=method)
    with pytest.raises(OverflowError, match="at target 1 is beyond"):
        tree.field([1e300])


def test_a_result_that_cancels_warns_at_the_callers_line():
    points = np.array(list(itertools.product(range(12), repeat=3))) / 12
    with pytest.warns(RuntimeWarning, match="cancels") as caught:
        rles.Tree(points, periodic=1).field(np.ones(len(points)))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "options",
    [{}, {"tolerance": 1e-2, "core": 0.1, "periodic": (1, None, 1)}, {"method": "barnes-hut"}],
)
def test_a_pickled_tree_has_its_latest_points_and_its_options(rng, options):
    tree = rles.Tree(rng.random((5, 3)), **options)
    points, targets, charges = rng.random((2000, 3)), rng.random((300, 3)), rng.normal(size=2000)
    tree.rebuild(points, targets)
    points[:], targets[:] = 0, 0
    loaded = pickle.loads(pickle.dumps(tree))
    assert repr(loaded) == repr(tree)
    assert np.array_equal(loaded.field(charges), tree.field(charges))


def test_a_tree_reaches_a_spawned_worker(rng):
    tree, charges = rles.Tree(rng.random((500, 3))), rng.normal(size=500)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        there = pool.apply_async(tree.field, [charges]).get(120)
    assert np.array_equal(there, tree.field(charges))
