"""Which files in a results folder tsemd wrote. Its record says so, and nothing else is ever removed."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from tsemd.core.errors import InputError
from tsemd.project.folder.export_kinds import KINDS
from tsemd.project.store import database
from tsemd.runs.run import Run
from tsemd.storage import atomic

TRACKS = ("masks/{frame}.png", "track.csv")


def kinds_of(run: Run) -> list[str]:
    """The exports that the folder holds, or will when it is complete."""
    request = run.record["request"]
    kinds = [
        *request.get("exports", ()),
        *run.record.get("exported", ()),
        *["overlay"] * request.get("overlay", False),
    ]
    return [kind for kind in KINDS if kind in kinds]


def templates_of(run: Run) -> list[str]:
    ports = run.record["request"].get("taps", ())
    taps = [f"taps/{port}/{{id}}/{{frame}}.{suffix}" for port in ports for suffix in ("png", "json", "npz")]
    return [*TRACKS, *taps, *(template for kind in kinds_of(run) for template in KINDS[kind].files)]


def project_files(run: Run) -> list[Path]:
    """The database and its rollback journal. Beside a record of version 1, they may be anyone's."""
    path = run.folder / database.NAME
    if run.record["version"] == 1 and path.exists() and not database.is_ours(path):
        raise InputError(f"{path} exists and is not from a tsemd run; move it")
    return [path, path.with_name(f"{path.name}-journal")]


def existing(run: Run, templates: Iterable[str]) -> Iterator[Path]:
    """The files that fit a template, for this run's frames and objects."""
    ids = {str(id) for id in [*run.objects, *run.record.get("former_objects", ())]}
    for template in templates:
        pattern = (
            re.escape(template).replace(r"\{id\}", "(?P<id>[^/]+)").replace(r"\{frame\}", "(?P<frame>[^/]+)")
        )
        for path in run.folder.glob(template.format(id="*", frame="*")):
            match = re.fullmatch(pattern, path.relative_to(run.folder).as_posix())
            parts = match.groupdict() if match else {}
            if (
                match
                and ("id" not in parts or parts["id"] in ids)
                and ("frame" not in parts or run.has_frame(parts["frame"]))
            ):
                yield path


def clear_drafts(run: Run) -> None:
    """Only where this run writes, since other folders inside its own may be other runs'."""
    inner = {template.partition("/")[0] for template in templates_of(run) if "/" in template}
    atomic.clear_drafts(run.folder, *(run.folder / name for name in inner))


def check_nothing_in_the_way(run: Run, templates: list[str], own: Iterable[Path] = ()) -> None:
    known = set(own)
    for path in existing(run, templates):
        if path not in known:
            raise InputError(f"{path} exists and is not from a tsemd run; move it, or choose another --out")
    for folder in {run.folder / template.partition("/")[0] for template in templates if "/" in template}:
        if os.path.lexists(folder) and not folder.is_dir():
            raise InputError(f"{folder} exists and is not a folder; move it, or choose another --out")


def check_no_input_among(doomed: Iterable[Path], inputs: Iterable[Path], folder: Path) -> None:
    """By identity on the disk, so that a link, a glob or another spelling makes no difference."""
    identities = {_identity(path): path for path in inputs if path.exists()}
    for path in doomed:
        if path.exists() and _identity(path) in identities:
            raise InputError(
                f"{identities[_identity(path)]} is an input, "
                f"and overwriting {folder} would delete it; copy it elsewhere first"
            )


def _identity(path: Path) -> tuple[int, int] | str:
    """Some drives on Windows give every file the number 0, and then only the true path tells them apart."""
    facts = path.stat()
    return (facts.st_dev, facts.st_ino) if facts.st_ino else os.path.normcase(path.resolve())


def is_same_file(first: Path, second: Path) -> bool:
    return first.exists() and second.exists() and _identity(first) == _identity(second)


def remove(files: list[Path], folder: Path) -> None:
    """And any folders inside `folder` that this leaves empty."""
    for path in files:
        if not path.is_dir():
            path.unlink(missing_ok=True)
    parents = {parent for path in files for parent in path.relative_to(folder).parents[:-1]}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()
