"""Writing exports from a finished run."""

from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any

from tsemd.core.errors import InputError, suggestion
from tsemd.io.atomic import write_json
from tsemd.io.footage.source import Footage
from tsemd.io.results.exports import KINDS
from tsemd.io.results.folder import Run
from tsemd.jobs import ownership

Options = dict[str, dict[str, Any]]
_MOST_PIXELS = 100


def checked_kinds(kinds: Iterable[str]) -> list[str]:
    kinds = list(dict.fromkeys([kinds] if isinstance(kinds, str) else kinds))
    for kind in kinds:
        if kind not in KINDS:
            raise InputError(f"unknown format '{kind}'{suggestion(kind, KINDS)}")
    return kinds


def checked_options(kinds: Iterable[str], given: dict[str, Any]) -> Options:
    """By kind. Those that are None count as not given."""
    options = {key: value for key, value in given.items() if value is not None}
    for key, value in options.items():
        if not any(key in KINDS[kind].options for kind in kinds):
            owners = " or ".join(name for name, kind in KINDS.items() if key in kind.options)
            raise InputError(f"--{key.replace('_', '-')} goes with the export {owners}")
        if key.startswith("blur"):
            options[key] = [int(id) for id in value]
            if not options[key] or options.keys() >= {"blur", "blur_except"}:
                raise InputError("give the ids of the objects to blur, or of those not to, but not both")
        elif not (least := -_MOST_PIXELS * (key == "choke")) <= value <= _MOST_PIXELS:
            raise InputError(f"--{key} is from {least} to {_MOST_PIXELS} pixels, not {value}")
    return {
        kind: {key: options[key] for key in KINDS[kind].options if key in options}
        for kind in kinds
        if KINDS[kind].options
    }


def check_ids(options: Options, known: Collection[int], folder: Path) -> None:
    """A slip in an id must not leave somebody unblurred."""
    for id in (id for ids in options.get("blur", {}).values() for id in ids if id not in known):
        raise InputError(f"{folder}: there is no object {id}, to blur or to leave clear")


def export(run: Run, kinds: list[str], footage: Callable[[], Footage], options: Options) -> list[Path]:
    """Add exports to a complete folder that the caller has locked. Gives the files and folders written."""
    if any(KINDS[kind].needs_footage for kind in kinds):
        footage()
    check_ids(options, run.objects, run.folder)
    new = [kind for kind in kinds if kind not in ownership.kinds_of(run)]
    ownership.check_nothing_in_the_way(run, [template for kind in new for template in KINDS[kind].files])
    for kind in kinds:
        if kind in new or kind in options:  # Recorded first, so that what a failed export leaves is known.
            run.record["exported"] = [*run.record.get("exported", ()), *[kind] * (kind in new)]
            own = {kind: options[kind]} if kind in options else {}
            run.record["export_options"] = run.record.get("export_options", {}) | own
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
    given = [footage()] if KINDS[kind].needs_footage else [footage] * KINDS[kind].asks_for_footage
    KINDS[kind].load()(run.marked(), *given, **run.record.get("export_options", {}).get(kind, {}))
