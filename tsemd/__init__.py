"""Follow an object's outline through a video, on a CPU, with no pretrained weights.

The names in `tsemd.__all__` and `tsemd.stages.__all__` are the public interface. The rest may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tsemd._errors import InputError, StageError
from tsemd._version import __version__

if TYPE_CHECKING:
    from tsemd._pipeline import Pipeline
    from tsemd._result import ObjectResult, Result
    from tsemd._segment import segment
    from tsemd.graph.stage import Stage
    from tsemd.io.prompts import Prompt
    from tsemd.tracker import Tracker

__all__ = [
    "InputError",
    "ObjectResult",
    "Pipeline",
    "Prompt",
    "Result",
    "Stage",
    "StageError",
    "Tracker",
    "__version__",
    "segment",
]

# Imported on first use, so that `tsemd --help` does not wait for NumPy and Numba.
_HOMES = {
    "ObjectResult": "_result",
    "Pipeline": "_pipeline",
    "Prompt": "io.prompts",
    "Result": "_result",
    "Stage": "graph.stage",
    "Tracker": "tracker",
    "segment": "_segment",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "stages":
            return import_module("tsemd.stages")
        if name not in _HOMES:
            raise AttributeError(f"module 'tsemd' has no attribute '{name}'")
        return getattr(import_module(f"tsemd.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "stages"]
