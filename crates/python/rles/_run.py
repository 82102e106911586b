"""A whole run, as the command makes it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import _config, _native
from ._config import Config
from ._remarks import remark, warn
from ._results import Results


def run(
    config: Config,
    out: str | os.PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    max_time: float | str | None = None,
    progress: Callable[[int, float, float], object] | None = None,
) -> Results:
    """Run a flow and write its results, as `rles run` does.

    Ctrl-C, or an exception from `progress`, stops the run after the step under way. The exception
    is raised once a checkpoint is written.

    Args:
        config: The path of a YAML file, or a dict shaped like one.
        out: The folder for the results. By default `runs/` and the file's name, or `runs/case`.
        overrides: Keys to change, as in `{"time.end": 2}`.
        resume: Go on from the folder's latest checkpoint, or start if it holds no run.
        overwrite: Replace the run that the folder holds.
        max_time: Stop with a checkpoint and a warning before this much wall time has passed:
            seconds, or text such as "1h30m".
        progress: Is called after each step with its number, the time and the energy.

    Returns:
        The folder, as `rles.open` gives it.

    Raises:
        ValueError: For a wrong config, or a folder that already holds a run.
        RuntimeError: If the flow diverges or a file cannot be written.
    """
    _check_options(resume, overwrite, progress)
    settings = _config.load(config, overrides)
    # The caller may change the working folder while the run goes on.
    folder = Path(_default_folder(config, resume) if out is None else out).absolute()
    limit = None if max_time is None else str(max_time)
    listener = _Listener(progress)
    if not _native.run(settings, folder, bool(resume), bool(overwrite), limit, listener):
        warn("the run stopped before max_time, short of its end; resume=True goes on from there")
    return Results(folder)


def _check_options(resume: bool, overwrite: bool, progress: object) -> None:
    if resume and overwrite:
        raise ValueError("pass resume=True or overwrite=True, not both")
    if not (progress is None or callable(progress)):
        raise TypeError(f"progress must be a function of step, time and energy, not {progress!r}")


@dataclass
class _Listener:
    progress: Callable[[int, float, float], object] | None

    def remark(self, text: str, is_warning: bool) -> None:
        remark(text, is_warning)

    def stepped(self, step: int, time: float, energy: float) -> None:
        if self.progress is not None:
            self.progress(step, time, energy)


def _default_folder(config: Config, resume: bool) -> Path:
    path = Path("case" if isinstance(config, Mapping) else config)
    if resume and path.name == "config.yaml" and (path.parent / "checkpoint").is_dir():
        return path.parent
    return Path("runs", path.stem)
