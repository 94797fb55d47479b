"""Writing exports from a finished run."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from tsemd.core.errors import InputError, suggestion
from tsemd.footage.source import Footage
from tsemd.project.folder import ownership
from tsemd.project.folder.export_kinds import KINDS
from tsemd.project.journal.revision import Revision
from tsemd.render.blur import Blurring
from tsemd.runs.run import Run
from tsemd.storage.atomic import write_json

Options = dict[str, dict[str, Any]]
_MOST_PIXELS = 100


class ObjectIsGone(InputError):
    """An export names an object that has been removed."""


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
            ids = [value] if isinstance(value, str) else list(value)
            options[key] = None if key == "blur" and "all" in ids else [int(id) for id in ids]
            if not ids or options.keys() >= {"blur", "blur_except"}:
                raise InputError("give the ids of the objects to blur, or of those not to, but not both")
        elif not (least := -_MOST_PIXELS * (key == "choke")) <= value <= _MOST_PIXELS:
            raise InputError(f"the {key} is from {least} to {_MOST_PIXELS} pixels, not {value}")
    return {
        kind: {key: options[key] for key in KINDS[kind].options if key in options}
        for kind in kinds
        if KINDS[kind].options
    }


def set_options(run: Run, revision: Revision, options: Options) -> None:
    """Those that are not given stay as they were, but a choice of whom to blur replaces the last."""
    kept, record = dict(run.record.get("export_options", {})), run.record
    for kind, given in options.items():
        merged = given if kind == "blur" and given else kept.get(kind, {}) | given
        kept[kind] = {key: value for key, value in merged.items() if value is not None}
    if options.get("blur"):
        for id in (id for id in _named(kept) if not revision.frames_of(id) and id not in revision.started):
            raise InputError(f"{run.folder}: there is no object {id}, to blur or to leave clear")
        record["blur_removals"] = {str(id): revision.removals.get(id, 0) for id in _named(kept)}
    record["export_options"] = kept


def _named(options: Options) -> list[int]:
    return [id for ids in options.get("blur", {}).values() for id in ids or ()]


def _check_nobody_is_gone(run: Run, revision: Revision) -> None:
    """A later object with the same id is somebody else."""
    then = run.record.get("blur_removals", {})
    for id in _named(run.record.get("export_options", {})):
        if id not in run.objects or revision.removals.get(id, 0) != then.get(str(id), 0):
            raise ObjectIsGone(
                f"{run.folder / 'blur.mp4'} is not written again, since its object {id} has been removed; "
                "export it with --blur or --blur-except, or undo that"
            )


def export(run: Run, revision: Revision, kinds: list[str], footage: Callable[[], Footage]) -> list[Path]:
    """Add exports to a complete folder that the caller has locked. Gives the files and folders written."""
    if any(KINDS[kind].needs_footage for kind in kinds):
        footage()
    new = [kind for kind in kinds if kind not in ownership.kinds_of(run)]
    ownership.check_nothing_in_the_way(run, [template for kind in new for template in KINDS[kind].files])
    for kind in kinds:  # Recorded first, so that what a failed export leaves is known.
        run.record["exported"] = [*run.record.get("exported", ()), *[kind] * (kind in new)]
        write_json(run.folder / "run.json", run.record)
        write(run, revision, kind, footage)
    return list(
        dict.fromkeys(
            run.folder / template.partition("/")[0] for kind in kinds for template in KINDS[kind].files
        )
    )


def blurring(run: Run, revision: Revision, footage: Footage) -> Blurring:
    """As the export would do it now."""
    _check_nobody_is_gone(
        marked := Run(run.folder, run.record, revision.boxes, revision.courses).marked(), revision
    )
    return Blurring(
        marked, footage.played_at(run.given_fps), **run.record.get("export_options", {}).get("blur", {})
    )


def write(run: Run, revision: Revision, kind: str, footage: Callable[[], Footage]) -> None:
    marked = Run(run.folder, run.record, revision.boxes, revision.courses).marked()
    if kind == "blur":
        _check_nobody_is_gone(marked, revision)
    former = Run(
        run.folder,
        run.record
        | {"objects": [], "former_objects": set(run.record.get("former_objects", ())) - set(run.objects)},
    )
    by_object = [template for template in KINDS[kind].files if "{id}" in template]
    ownership.remove(list(ownership.existing(former, by_object)), run.folder)
    given = (
        [footage().played_at(run.given_fps)]
        if KINDS[kind].needs_footage
        else [footage] * KINDS[kind].asks_for_footage
    )
    KINDS[kind].load()(marked, *given, **run.record.get("export_options", {}).get(kind, {}))
