import os
from collections.abc import Sequence
from typing import Protocol, final, type_check_only

from typing_extensions import Self

from ._arguments import Array

__all__ = [
    "VERSION",
    "Settings",
    "Tree",
    "command",
    "get_threads",
    "run",
    "set_threads",
]

VERSION: str

@final
class Tree:
    def __new__(
        cls,
        points: Array,
        targets: Array | None,
        tolerance: float,
        method: str,
        core: float,
        sides: Sequence[float | None],
    ) -> Self: ...
    def rebuild(self, points: Array, targets: Array | None) -> None: ...
    def sum(
        self, charges: Array | None, dipoles: Array | None, sets: int, wanted: Sequence[bool]
    ) -> tuple[list[Array], float | None]: ...
    def velocity(self, vortices: Array) -> tuple[Array, float | None]: ...
    def velocity_gradient(self, vortices: Array) -> tuple[Array, float | None]: ...

@final
class Settings:
    @staticmethod
    def load(path: str, overrides: Sequence[str]) -> Settings: ...
    @staticmethod
    def parse(text: str, overrides: Sequence[str]) -> Settings: ...
    @property
    def remarks(self) -> list[str]: ...

@type_check_only
class _Listener(Protocol):
    def remark(self, text: str, is_warning: bool) -> None: ...
    def stepped(self, step: int, time: float, energy: float) -> None: ...

def run(
    settings: Settings,
    folder: os.PathLike[str],
    resume: bool,
    overwrite: bool,
    max_time: str | None,
    listener: _Listener,
) -> bool: ...
def command(arguments: Sequence[str]) -> int: ...
def get_threads() -> int: ...
def set_threads(count: int) -> None: ...
