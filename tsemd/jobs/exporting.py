"""Writing exports from a finished run."""

from collections.abc import Callable, Iterable
from pathlib import Path

from tsemd.core.errors import InputError, suggestion
from tsemd.io.atomic import write_json
from tsemd.io.footage.source import Footage
from tsemd.io.results.exports import KINDS
from tsemd.io.results.folder import Run
from tsemd.jobs import ownership


def checked_kinds(kinds: Iterable[str]) -> list[str]:
    kinds = list(dict.fromkeys([kinds] if isinstance(kinds, str) else kinds))
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"unknown format '{kind}'{suggestion(kind, KINDS)}")
    return kinds


def export(run: Run, kinds: list[str], footage: Callable[[], Footage]) -> list[Path]:
    """Add exports to a complete folder that the caller has locked. Gives the files and folders written."""
    if any(KINDS[kind].needs_footage for kind in kinds):
        footage()
    new = [kind for kind in kinds if kind not in ownership.kinds_of(run)]
    ownership.check_nothing_in_the_way(run, [template for kind in new for template in KINDS[kind].files])
    for kind in kinds:
        if kind in new:  # Recorded first, so that what a failed export leaves is known to be ours.
            run.record["exported"] = [*run.record.get("exported", ()), kind]
            write_json(run.folder / "run.json", run.record)
        write(run, kind, footage)
    return list(
        dict.fromkeys(
            run.folder / template.partition("/")[0] for kind in kinds for template in KINDS[kind].files
        )
    )


def write(run: Run, kind: str, footage: Callable[[], Footage]) -> None:
    former = Run(
        run.folder,
        run.record
        | {"objects": [], "former_objects": set(run.record.get("former_objects", ())) - set(run.objects)},
    )
    by_object = [template for template in KINDS[kind].files if "{id}" in template]
    ownership.remove(list(ownership.existing(former, by_object)), run.folder)
    marked = [item for item in run.record["objects"] if item.get("marked", True)]
    given = [footage()] if KINDS[kind].needs_footage else [footage] * KINDS[kind].asks_for_footage
    KINDS[kind].load()(Run(run.folder, run.record | {"objects": marked}), *given)
