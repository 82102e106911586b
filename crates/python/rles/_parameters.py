"""The parameters of a flow that is under way."""

from collections.abc import Iterator, Mapping

from . import _native
from ._arguments import real_number


class Parameters(Mapping[str, float]):
    """The config's `parameters` by name. One that is assigned holds from the next step on."""

    def __init__(self, flow: _native.Simulation) -> None:
        self._flow = flow

    def __getitem__(self, name: str) -> float:
        return dict(self._flow.parameters())[name]

    def __setitem__(self, name: str, value: float) -> None:
        if name not in self:
            raise KeyError(f"the config has no parameter {name!r}, only {list(self)}")
        self._flow.set_parameter(name, real_number(name, value))

    def __iter__(self) -> Iterator[str]:
        return (name for name, _ in self._flow.parameters())

    def __len__(self) -> int:
        return len(self._flow.parameters())

    def __repr__(self) -> str:
        return repr(dict(self))
