"""Sums pair by pair in NumPy, and the installed command."""

import subprocess
import sysconfig
from pathlib import Path

import numpy as np

COMMAND = Path(sysconfig.get_path("scripts"), "rles")


def command(*arguments):
    return subprocess.run(
        [COMMAND, *arguments], check=False, capture_output=True, text=True, timeout=300
    )


def error(result, exact):
    assert result.shape == exact.shape
    return np.linalg.norm(result - exact) / np.linalg.norm(exact)


def derivatives(points, targets):
    """1/4πr for each target and source, and its first three derivatives at the target."""
    s = targets[:, None] - points
    r = np.linalg.norm(s, axis=-1)
    inverse = np.divide(1, r, out=np.zeros_like(r), where=r > 0)
    n, eye = s * inverse[..., None], np.eye(3)
    nn = np.einsum("tsi,tsj->tsij", n, n)
    n_eye = sum(
        np.einsum(f"ts{a},{b}->tsijk", n, eye)
        for a, b in zip("ijk", ["jk", "ik", "ij"], strict=True)
    )
    shapes = [
        np.ones_like(r),
        -n,
        3 * nn - eye,
        3 * n_eye - 15 * np.einsum("tsij,tsk->tsijk", nn, n),
    ]
    return [
        np.einsum("ts...,ts->ts...", shape, inverse ** (order + 1)) / (4 * np.pi)
        for order, shape in enumerate(shapes)
    ]


def exact_sums(points, targets, charges, dipoles):
    """The potentials, the field and the Hessian of one set."""
    kernel = derivatives(points, targets)
    return [
        np.einsum("ts...,s->t...", kernel[order], charges)
        - np.einsum("ts...k,sk->t...", kernel[order + 1], dipoles)
        for order in range(3)
    ]
