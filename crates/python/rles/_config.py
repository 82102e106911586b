"""From a path or a dict to the solver's settings."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native
from ._remarks import remark

Config = str | os.PathLike[str] | Mapping[str, Any]


def load(
    config: Config, overrides: Mapping[str, Any] | None, at_rest: bool = False
) -> _native.Settings:
    """Read and check a config, and pass on its remarks. `at_rest` sets its `initial` aside."""
    if not isinstance(overrides, Mapping | None):
        raise TypeError(f"overrides must be a dict such as {{'time.end': 2}}, not {overrides!r}")
    assignments = [f"{key}={_yaml(value)}" for key, value in (overrides or {}).items()]
    if at_rest:
        assignments.append("initial={velocity: [0*x, 0, 0]}")
    if isinstance(config, Mapping):
        settings = _native.Settings.parse(_yaml(config, indent=1), assignments)
    elif isinstance(config, str | os.PathLike):
        os.stat(config)  # For Python's own FileNotFoundError.
        settings = _native.Settings.load(os.fspath(config), assignments)
    else:
        raise TypeError(f"config must be a path or a dict, not {type(config).__name__}")
    for line in settings.remarks:
        kind, _, text = line.partition(": ")
        remark(text, kind == "warning")
    return settings


def _yaml(value: Any, indent: int | None = None) -> str:
    """JSON is YAML. With a line a value, an error quotes only the value at fault."""
    return json.dumps(value, indent=indent, ensure_ascii=False, default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"a config holds numbers, text, lists and dicts, not {value!r}")
