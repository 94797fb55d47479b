"""The stage protocol: fields are parameters, and the annotations of ``__call__`` are ports."""

import inspect
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationInfo, field_validator

from tsemd.graph.by_hand import checking
from tsemd.graph.ports import ACROSS

_Value = TypeVar("_Value")
Each = Annotated[dict[int, _Value], ACROSS]
"""One value for every object, by id. A stage that returns this is a node across objects."""


class Stage(BaseModel):
    """Base class of every stage.

    Declare parameters as fields, with `pydantic.Field` for ranges and descriptions, and write an
    annotated ``__call__``. Its arguments are the input ports; one with a default may be left
    unconnected. Return one value, or a `NamedTuple` whose fields are the output ports.

    A stage that returns `Each[...]` runs once for all objects. Its `Each` inputs hold a value from
    every object, and its other inputs come from the `shared` section.

    A stage keeps no state and does not write to its inputs, so one instance can serve many objects
    and threads at once.

    When it is called by hand, its inputs are checked against their annotations. They are converted where the
    meaning is plain, as from a mask to a level set, and otherwise it raises `InputError`.
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True, arbitrary_types_allowed=True
    )
    uses_all_cores: ClassVar[bool] = False
    """Set it for a network that has threads of its own. Objects then stay in one process."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if inspect.isfunction(call := vars(cls).get("__call__")):
            cls.__call__ = checking(call)  # type: ignore[method-assign]

    def _resources(self) -> dict[str, str]:
        """Fetch what it needs, so that a run fails before it begins. The run records what this returns."""
        return {}

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_flags_as_numbers(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[info.field_name or ""].annotation in (int, float):
            raise ValueError("it should be a number")
        return value
