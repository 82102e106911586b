"""A study of grid convergence, as the command makes it."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from . import _config, _native
from ._config import Config
from ._remarks import warn
from ._results import Table
from ._run import _check_options, _Listener

_NUMBERS = ("value", "error", "order", "sampling_error")


def converge(
    config: Config,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    accuracy: float = 0.01,
    ratios: Iterable[float] = (),
    resume: bool = False,
    overwrite: bool = False,
    max_time: float | str | None = None,
    progress: Callable[[int, float, float], object] | None = None,
) -> Table:
    """Run a flow at its spacing and at coarser ones, as `rles converge` does.

    Ctrl-C, or an exception from `progress`, stops the study as it stops `rles.run`.

    Args:
        config: The path of a YAML file, or a dict shaped like one.
        out: The folder for the study. By default `runs/`, the file's name and `-convergence`.
        overrides: Keys to change, as in `{"time.end": 2}`.
        accuracy: The error whose cost `costs.csv` gives, as a share of each value.
        ratios: The coarser spacings over the config's, as in `[1.5, 2, 3]`.
        resume: Go on from the runs' latest checkpoints, or start if the folder holds no study.
        overwrite: Replace the study that the folder holds.
        max_time: Stop with a checkpoint and a warning before this much wall time has passed:
            seconds, or text such as "1h30m".
        progress: Is called after each step of each run with its number, the time and the energy.

    Returns:
        The columns of `convergence.csv`, with NaN where there is no value. The table is empty if
        the study stopped before `max_time`.

    Raises:
        ValueError: For a wrong config, or a folder that already holds a study.
        RuntimeError: If a run diverges or a file cannot be written.
    """
    _check_options(resume, overwrite, progress)
    settings = _config.load(config, overrides)
    name = "case" if isinstance(config, Mapping) else Path(config).stem
    rows = _native.converge(
        settings,
        Path(f"runs/{name}-convergence" if out is None else out).absolute(),
        (bool(resume), bool(overwrite)),
        None if max_time is None else str(max_time),
        accuracy,
        list(ratios),
        _Listener(progress),
    )
    if rows is None:
        warn("the study stopped before max_time, short of its end; resume=True goes on from there")
        return {}
    numbers = np.array([row[1] for row in rows]).reshape(-1, len(_NUMBERS))
    if lacking := int(np.isnan(numbers[:, 0]).sum()):
        warn(f"no value for {lacking} of the {len(rows)} quantities; the column `verdict` says why")
    return {
        "quantity": np.array([row[0] for row in rows], dtype=str),
        **dict(zip(_NUMBERS, numbers.T, strict=True)),
        "verdict": np.array([row[2] for row in rows], dtype=str),
    }
