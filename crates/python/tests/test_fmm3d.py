"""`rles.fmm3d` against fmm3dpy itself."""

import inspect
import itertools

import fmm3dpy
import numpy as np
import pytest
from support import error

from rles import fmm3d

ARRAYS = ["pot", "grad", "hess", "pottarg", "gradtarg", "hesstarg"]
KINDS = ["charges", "dipvec", "charges dipvec"]


def problem(rng, kinds, nd, sources, targets):
    sets = (nd,) if nd > 1 else ()
    shapes = {"charges": (*sets, sources), "dipvec": (*sets, 3, sources)}
    return {
        "sources": rng.random((3, sources)),
        "targets": None if targets is None else rng.random((3, targets)),
        "nd": nd,
        **{kind: rng.normal(size=shapes[kind]) for kind in kinds.split()},
    }


def assert_same(ours, theirs, eps):
    assert ours.ier == theirs.ier
    for name in ARRAYS:
        result, expected = getattr(ours, name), getattr(theirs, name)
        if expected is None:
            assert result is None, name
        else:
            assert result.dtype == expected.dtype and result.flags.f_contiguous, name
            assert error(result, expected) < eps, name


@pytest.mark.parametrize("name", ["lfmm3d", "l3ddir", "comperr"])
def test_the_arguments_are_the_same(name):
    def arguments(module):
        parameters = inspect.signature(getattr(module, name)).parameters.values()
        return {(p.name, p.kind, p.default) for p in parameters}

    assert arguments(fmm3dpy) == arguments(fmm3d)


@pytest.mark.filterwarnings("ignore:nothing to compute")
@pytest.mark.parametrize("kinds", ["", *KINDS])
@pytest.mark.parametrize("nd", [1, 2, 3])
@pytest.mark.parametrize("targets", [None, 70])
def test_every_combination_of_arguments(rng, kinds, nd, targets):
    arguments = problem(rng, kinds, nd, 100, targets)
    for pg, pgt in itertools.product(range(4), repeat=2):
        ours = fmm3d.lfmm3d(eps=1e-6, pg=pg, pgt=pgt, **arguments)
        # fmm3dpy refuses two different levels in one call, so it makes two.
        theirs = fmm3dpy.lfmm3d(eps=1e-9, pg=0, pgt=pgt, **arguments)
        at_sources = fmm3dpy.lfmm3d(eps=1e-9, pg=pg, **{**arguments, "targets": None})
        theirs.pot, theirs.grad, theirs.hess = at_sources.pot, at_sources.grad, at_sources.hess
        if pg == pgt:
            theirs = fmm3dpy.lfmm3d(eps=1e-9, pg=pg, pgt=pgt, **arguments)
        assert_same(ours, theirs, 1e-6)


@pytest.mark.parametrize("eps", [0.5, 1e-2, 1e-3, 1e-6, 1e-9, 1e-12])
def test_eps_bounds_the_error_on_a_cloud_that_needs_expansions(rng, eps):
    arguments = problem(rng, "charges dipvec", 2, 8000, 3000)
    ours = fmm3d.lfmm3d(eps=eps, pg=3, pgt=3, **arguments)
    theirs = fmm3dpy.l3ddir(pgt=3, **arguments)
    for name in ARRAYS[3:]:
        assert error(getattr(ours, name), getattr(theirs, name)) < eps


@pytest.mark.parametrize("kinds", KINDS)
@pytest.mark.parametrize("nd", [1, 2])
@pytest.mark.parametrize("pgt", [1, 2, 3])
@pytest.mark.parametrize("thresh", [{}, {"thresh": 1e-8}, {"thresh": 0.2}], ids=str)
def test_the_direct_sum(rng, kinds, nd, pgt, thresh):
    arguments = problem(rng, kinds, nd, 50, 20)
    arguments["sources"][:, :3] = arguments["targets"][:, :3] + [0, 1e-9, 1e-7]
    ours, theirs = (fmm.l3ddir(pgt=pgt, **arguments, **thresh) for fmm in (fmm3d, fmm3dpy))
    if (nd, pgt) == (1, 3):
        # Only here does fmm3dpy leave the axis of densities in.
        (theirs.gradtarg,) = theirs.gradtarg
    assert_same(ours, theirs, 1e-12)
    assert ours.pottarg == pytest.approx(theirs.pottarg, rel=1e-10)


@pytest.mark.parametrize(
    "shapes",
    [
        {"sources": (3,), "charges": (1,), "dipvec": (3,), "targets": (3, 5)},
        {"sources": (3, 1), "charges": (1,), "dipvec": (3, 1), "targets": (3, 1)},
        {"sources": (3, 3), "charges": (3,), "dipvec": (3, 3), "targets": (3,)},
        {"sources": (3, 5), "charges": (5, 1), "targets": (3, 2)},
    ],
    ids=str,
)
def test_axes_of_length_one(rng, shapes):
    arguments = {name: rng.random(shape) for name, shape in shapes.items()}
    ours, theirs = (fmm.lfmm3d(eps=1e-9, pgt=3, **arguments) for fmm in (fmm3d, fmm3dpy))
    assert_same(ours, theirs, 1e-9)


def test_points_that_coincide_are_left_out(rng):
    arguments = problem(rng, "charges dipvec", 1, 60, None)
    arguments["sources"][:, :10] = arguments["sources"][:, 10:20]
    arguments["targets"] = arguments["sources"][:, 5:30]
    ours, theirs = (fmm.lfmm3d(eps=1e-9, pg=3, pgt=3, **arguments) for fmm in (fmm3d, fmm3dpy))
    assert_same(ours, theirs, 1e-9)


@pytest.mark.parametrize(
    ("arguments", "words"), [({"eps": 1e-15}, "held only to 1e-12"), ({"pg": 0}, "nothing to")]
)
def test_what_cannot_be_done_warns(rng, arguments, words):
    with pytest.warns(RuntimeWarning, match=words):
        fmm3d.lfmm3d(**{"eps": 1e-3, "pg": 1, **problem(rng, "charges", 1, 9, None), **arguments})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"sources": np.ones((9, 3))}, "sources must have shape (3, n)"),
        ({"charges": np.ones(8)}, "charges must have shape (9,)"),
        ({"nd": 2}, "charges must have shape (2, 9), not (9,)"),
        ({"dipvec": np.full((3, 9), np.nan)}, "dipvec[0, 0] is NaN"),
        ({"pg": 4}, "pg must be a whole number from 0 to 3"),
        ({"nd": 0}, "nd must be"),
        ({"eps": -1}, "eps must not be negative"),
    ],
)
def test_wrong_arguments_are_refused_by_name(rng, arguments, words):
    with pytest.raises(ValueError) as caught:
        fmm3d.lfmm3d(**{"eps": 1e-3, "pg": 1, **problem(rng, "charges", 1, 9, None), **arguments})
    assert words in str(caught.value)


@pytest.mark.parametrize("nd", [1, 2])
def test_comperr_gives_the_same_error(rng, nd):
    out, outex = (
        fmm3d.lfmm3d(eps=1e-3, pg=3, pgt=3, **problem(rng, "charges", nd, *counts))
        for counts in [(30, 20), (7, 9)]
    )
    for pg, pgt in list(itertools.product(range(4), repeat=2))[1:]:
        given = {"ntest": 7, "out": out, "outex": outex, "pg": pg, "pgt": pgt, "nd": nd}
        assert fmm3d.comperr(**given) == pytest.approx(fmm3dpy.comperr(**given), rel=1e-12)
    for wrong, cause in [
        ({"pg": 0}, "nothing to compare"),
        ({"ntest": 8}, "out.pot"),
        ({"outex": fmm3d.Output()}, "outex.pot is None"),
    ]:
        with pytest.raises(ValueError, match=cause):
            fmm3d.comperr(**{"ntest": 7, "out": out, "outex": outex, "pg": 1, "nd": nd, **wrong})
