"""The two pages of the manual that come from the code's own docstrings."""

import inspect
import io
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import cached_property

import tsemd
from tsemd.cli import main

_ORDER = (
    "Tracker Prompt Result ObjectResult Results segment segment_objects "
    "Pipeline Stage Each once show InputError StageError"
)
_EACH = "`Each[T]` holds a `T` for every object, by id. A stage that returns it runs once for them all."


def stages() -> str:
    with redirect_stdout(text := io.StringIO()):
        main(["stages"])
    return (
        "# Stages\n\nThis is the output of `tsemd stages`. Import any of them from `tsemd.stages`. "
        f"[Writing a stage](writing-a-stage.md#port-types) explains the types.\n\n{text.getvalue()}"
    )


def api() -> str:
    names = sorted(set(tsemd.__all__) - {"__version__"}, key=_ORDER.split().index)
    opening = "# Python\n\nThese are the names in `tsemd`. [The guide](tracking.md#from-python) has examples."
    return "\n\n".join([opening, *(part for name in names for part in _described(name))]) + "\n"


def _described(name: str) -> Iterator[str]:
    thing = getattr(tsemd, name)
    yield f"## {name}"
    if name == "Each":
        yield _EACH
        return
    if name not in ("Result", "ObjectResult", "Stage", "InputError", "StageError"):  # Users never make these.
        yield _call(f"tsemd.{name}", thing)
    yield inspect.cleandoc(thing.__doc__)
    for key, member in vars(thing).items() if inspect.isclass(thing) else ():
        is_property = isinstance(member, property | cached_property)
        if not key.startswith("_") and (is_property or inspect.isroutine(member)):
            yield f"### {name}.{key}"
            yield from [] if is_property else [_call(key, getattr(thing, key))]
            yield inspect.cleandoc(getattr(thing, key).__doc__)


def _call(name: str, function: object) -> str:
    """Without annotations, which the docstrings put in words."""
    own = (one for one in inspect.signature(function).parameters.values() if one.name != "self")
    return f"```py\n{name}{inspect.Signature([one.replace(annotation=one.empty) for one in own])}\n```"


PAGES = {"stages.md": stages, "api.md": api}
