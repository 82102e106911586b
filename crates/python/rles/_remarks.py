"""Passes on what the solver has to say: warnings to `warnings`, and notes to `logging`."""

import logging
import sys
import warnings
from types import FrameType

_log = logging.getLogger("rles")


def warn(text: str) -> None:
    """Issue a `RuntimeWarning` that points at the caller's line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, RuntimeWarning, stacklevel=level)


def remark(text: str, is_warning: bool) -> None:
    """Warn, or log a note at the level INFO."""
    if is_warning:
        warn(text)
    else:
        _log.info(text)
