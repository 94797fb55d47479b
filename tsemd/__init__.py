"""Follow an object's outline through a video, on a CPU.

The names in `tsemd.__all__` and `tsemd.stages.__all__` are the public interface. The rest may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tsemd.core.errors import InputError, StageError
from tsemd.core.installation import check_opencv
from tsemd.core.version import __version__

if TYPE_CHECKING:
    from tsemd.core.result import ObjectResult, Result
    from tsemd.graph.sharing import once
    from tsemd.graph.stage import Each, Stage
    from tsemd.project.results import Results
    from tsemd.prompts.prompt import Prompt
    from tsemd.stages.showing.pictures import show
    from tsemd.tracking.pipeline import Pipeline
    from tsemd.tracking.stills import segment, segment_objects
    from tsemd.tracking.tracker import Tracker

__all__ = [
    "Each",
    "InputError",
    "ObjectResult",
    "Pipeline",
    "Prompt",
    "Result",
    "Results",
    "Stage",
    "StageError",
    "Tracker",
    "__version__",
    "once",
    "segment",
    "segment_objects",
    "show",
]

# Imported on first use, so that `tsemd --help` does not wait for NumPy and Numba.
_HOMES = {
    "Each": "graph.stage",
    "ObjectResult": "core.result",
    "Pipeline": "tracking.pipeline",
    "Prompt": "prompts.prompt",
    "Result": "core.result",
    "Results": "project.results",
    "Stage": "graph.stage",
    "Tracker": "tracking.tracker",
    "once": "graph.sharing",
    "segment": "tracking.stills",
    "segment_objects": "tracking.stills",
    "show": "stages.showing.pictures",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "stages" or name in _HOMES:
            check_opencv()
        if name == "stages":
            return import_module("tsemd.stages")
        if name not in _HOMES:
            raise AttributeError(f"module 'tsemd' has no attribute '{name}'")
        return getattr(import_module(f"tsemd.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "stages"]
