"""Arrays as people have them, and as they get them wrong."""

from fractions import Fraction

import numpy as np
import pytest

import rles


def strided(array):
    wide = np.zeros([2 * size for size in array.shape])
    view = wide[(slice(None, None, -2),) * array.ndim]
    view[...] = array
    return view


def read_only(array):
    return np.frombuffer(array.tobytes()).reshape(array.shape)


def unaligned(array):
    return np.frombuffer(b"." + array.tobytes(), offset=1).reshape(array.shape)


def mapped(array):
    np.save(name := f"{array.shape}.npy", array)
    return np.load(name, mmap_mode="r")


FORMS = {
    "list": np.ndarray.tolist,
    "tuple of rows": tuple,
    "fortran": np.asfortranarray,
    "masked, with nothing masked": np.ma.array,
    "fractions": np.vectorize(Fraction, otypes=[object]),
    "memoryview": memoryview,
    **{form.__name__: form for form in [strided, read_only, unaligned, mapped]},
    **{kind: lambda a, kind=kind: a.astype(kind) for kind in ["f4", "f2", "g", ">f8", "i8", "u1"]},
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_the_form_of_an_array_changes_nothing(rng, form):
    shapes = [(50, 3), (20, 3), (50, 2), (50, 2, 3)]
    arrays = [rng.integers(0, 200, shape).astype(float) for shape in shapes]

    def results(points, targets, charges, dipoles):
        tree = rles.Tree(points, targets)
        return [tree.field(charges, dipoles), tree.velocity(points)]

    for result, plain in zip(results(*map(form, arrays)), results(*arrays), strict=True):
        assert result.dtype == np.float64 and result.flags.writeable
        assert np.array_equal(result, plain) and plain.any()


def test_a_broadcast_charge_is_read_for_every_point():
    tree = rles.Tree(np.eye(3))
    assert np.array_equal(tree.field(np.broadcast_to(2.0, 3)), tree.field([2, 2, 2]))


@pytest.mark.parametrize("method", ["fmm", "direct"])
@pytest.mark.parametrize("nothing", [[], np.empty((0, 3))])
def test_empty_arrays_give_empty_or_zero_results(method, nothing):
    assert rles.Tree(nothing, method=method).field([]).shape == (0, 3)
    assert rles.Tree(np.eye(3), nothing, method=method).hessian([1, 2, 3]).shape == (0, 3, 3)
    assert rles.Tree(np.eye(3), method=method).field(np.empty((3, 0))).shape == (3, 0, 3)
    unlit = rles.Tree(nothing, np.eye(3), method=method)
    assert np.array_equal(unlit.potentials([], nothing), np.zeros(3))
    assert np.array_equal(unlit.velocity(nothing), np.zeros((3, 3)))


POINTS = np.arange(12.0).reshape(4, 3)


def spoilt(array, index, value):
    array = np.array(array, dtype=float)
    array[index] = value
    return array


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"points": POINTS.T}, ValueError, "shape (n, 3), not (3, 4); pass its transpose"),
        ({"points": POINTS[:, :2]}, ValueError, "points must have shape (n, 3), not (4, 2)"),
        ({"points": [[1, 2, 3], [4, 5]]}, ValueError, "points is not a rectangular array"),
        ({"points": spoilt(POINTS, (2, 1), np.nan)}, ValueError, "points[2, 1] is NaN"),
        ({"points": [[0, None, 0]]}, ValueError, "points[0, 1] is None"),
        ({"points": POINTS * 1e200}, ValueError, "largest coordinate"),
        ({"points": np.ma.masked_equal(POINTS, 3)}, ValueError, "points has masked entries"),
        ({"points": POINTS + 1j}, TypeError, "points must hold real numbers, not complex128"),
        ({"points": "points.npy"}, TypeError, "points must hold real numbers"),
        ({"points": None}, TypeError, "points must hold real numbers, not None"),
        ({"points": iter(POINTS)}, TypeError, "points must hold real numbers"),
        ({"targets": [0, 0, 0]}, ValueError, "targets must have shape (t, 3), not (3,)"),
        ({"targets": spoilt(POINTS, (0, 2), -np.inf)}, ValueError, "targets[0, 2] is -inf"),
        ({"tolerance": 0}, ValueError, "tolerance must be from 1e-12"),
        ({"tolerance": np.nan}, ValueError, "tolerance is NaN"),
        ({"tolerance": [1e-3]}, TypeError, "tolerance must be one number"),
        ({"method": "p3m"}, ValueError, "method must be 'fmm', 'barnes-hut' or 'direct'"),
        ({"method": None}, TypeError, "method must be a name"),
        ({"core": -1}, ValueError, "core radius"),
        ({"periodic": True}, TypeError, "periodic must be the length of the period"),
        ({"periodic": [1, False, 1]}, TypeError, "periodic[1] must be the length"),
        ({"periodic": [1, 1]}, ValueError, "one side or three, not 2"),
        ({"periodic": [1, 0, None]}, ValueError, "must be positive"),
    ],
)
def test_a_wrong_tree_is_refused_by_name(arguments, kind, words):
    with pytest.raises(kind) as caught:
        rles.Tree(**{"points": POINTS, **arguments})
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("call", "arguments", "kind", "words"),
    [
        ("field", [], TypeError, "give charges, dipoles or both"),
        ("field", [[1, 2, 3]], ValueError, "charges must have shape (4,) or (4, m), not (3,)"),
        ("field", [np.ones((2, 4))], ValueError, "not (2, 4); pass its transpose"),
        ("field", [1], ValueError, "not ()"),
        ("potentials", [[1, 2, np.nan, 4]], ValueError, "charges[2] is NaN"),
        ("hessian", [None, np.ones(4)], ValueError, "dipoles must have shape (4, 3) or (4, m, 3)"),
        ("field", [np.ones((4, 2)), POINTS], ValueError, "dipoles must have shape (4, 2, 3)"),
        ("field", [None, spoilt(POINTS, (3, 0), np.inf)], ValueError, "dipoles[3, 0] is inf"),
        ("velocity", [np.ones(4)], ValueError, "vortices must have shape (4, 3), not (4,)"),
        ("velocity_gradient", [POINTS * np.nan], ValueError, "vortices[0, 0] is NaN"),
    ],
)
def test_a_wrong_sum_is_refused_by_name_and_spoils_nothing(call, arguments, kind, words):
    tree = rles.Tree(POINTS)
    before = tree.field([1, 2, 3, 4])
    with pytest.raises(kind) as caught:
        getattr(tree, call)(*arguments)
    assert words in str(caught.value)
    assert np.array_equal(tree.field([1, 2, 3, 4]), before)
