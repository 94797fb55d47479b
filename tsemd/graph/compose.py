"""Finding a pipeline's file, and applying `extends`, `use` and `replace`."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from tsemd.core import limits
from tsemd.core.errors import InputError, UnknownName, suggestion
from tsemd.graph import schema
from tsemd.graph.document import fail, located, read_document
from tsemd.graph.editing import merge, replace_node
from tsemd.graph.schema import Document, child, key_of
from tsemd.graph.slots import Slots

GENERATIONS = {2: "0.2.0", 1: "0.1.0"}
"""The frozen graph NAME_vN is NAME as that release shipped it. The latest comes first."""
_TOP_KEYS = (
    "version",
    "description",
    "extends",
    "use",
    "replace",
    "slots",
    "segmenter",
    "subgraphs",
    *schema.SECTIONS,
)


@dataclass(frozen=True)
class Library:
    """The folders of shipped pipelines. With `frozen`, each is read as it was in that generation."""

    folders: tuple[Path, ...]
    slots: Slots
    frozen: int | None = None

    def find(self, name: str, beside: Path = Path(), skip: Path | None = None) -> Path:
        """The file `name` in the folder `beside`, or else the shipped pipeline of that name."""
        shipped = files_in(self.folders)
        path, stem = beside / name, name.removeprefix("pipelines/").removesuffix(".yaml")
        if not (os.path.isfile(path) and path.resolve() != skip):  # noqa: PTH113  (it tolerates any string)
            if stem not in shipped:
                raise InputError(
                    f"'{name}' is neither a file nor a shipped pipeline{suggestion(stem, shipped)}"
                )
            path = shipped[stem]
        if self.frozen and path.stem in shipped and path.read_bytes() == shipped[path.stem].read_bytes():
            # A graph that a release left as it was is frozen only by a later one.
            names = (f"{path.stem}_v{number}" for number in range(self.frozen, max(GENERATIONS) + 1))
            return next((shipped[name] for name in names if name in shipped), path)
        return path

    def ships(self, name: str) -> bool:
        return self.find(name).resolve().parent in map(Path.resolve, self.folders)


def files_in(folders: tuple[Path, ...]) -> dict[str, Path]:
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.yaml"))}


def load(path: Path, library: Library, chain: tuple[Path, ...] = ()) -> Document:
    document = schema.check_mapping(read_document(path), located("the pipeline", f"{path}:1"), _TOP_KEYS)
    return resolve(document, library, path, chain)


def resolve(
    document: Document, library: Library, path: Path | None, chain: tuple[Path, ...] = ()
) -> Document:
    """One self-contained document, with `extends` and `replace` applied."""
    version = schema.check_version(document, schema.VERSION)
    if version == 1 and "subgraphs" in document:
        fail(key_of(document, "subgraphs"), "subgraphs need 'version: 2'")
    if "extends" not in document:
        return extend({}, document, library.slots)
    parent = _parent(document, library, path, chain)
    check_no_clash(document, parent, lambda old: _parent(document, replace(library, frozen=old), path, chain))
    return extend(parent, document, library.slots)


def extend(base: Document, changes: Document, slots: Slots) -> Document:
    schema.check_mapping(changes, "the pipeline", _TOP_KEYS)
    own = {key: value for key, value in changes.items() if key not in ("extends", "use", "replace")}
    version = max(base.get("version", 1), schema.check_version(changes, schema.VERSION))
    result = {"version": version} | merge(base, own) | {"version": 2 if "subgraphs" in own else version}
    for slot, choice in child(changes, "use").items():
        schema.check_shape(result)
        result = slots.fill(result, slot, choice)
    replacements = child(changes, "replace")
    for name in replacements:
        result = replace_node(result, name, replacements[name])
    schema.check_shape(result)
    return result


def check_no_clash(changes: Document, base: Document, frozen: Callable[[int], Document | None]) -> None:
    """Changes written for a `frozen` generation of `base` must not miss their mark, or hit another."""
    if changes.get("version", 1) == 1 and base["version"] > 1 and (released := frozen(1)):
        _check_nodes(changes, base, released)
    added = child(changes, "subgraphs").keys() - child(base, "subgraphs").keys()
    for name in sorted(added & child(frozen(2) or {}, "subgraphs").keys()) if added else ():
        raise UnknownName(f"{getattr(name, 'where', 'pipeline')}: there is no longer a subgraph '{name}'")


def _check_nodes(changes: Document, today: Document, released: Document) -> None:
    now, then = schema.all_nodes(today), schema.all_nodes(released)
    for name, node in (schema.all_nodes(changes) | child(changes, "replace")).items():
        if name not in now:
            continue
        if name in then:
            clash = any(now[name].get(kind) != then[name].get(kind) for kind in ("stage", "use"))
        else:
            clash = name not in child(changes, "replace") and any(
                kind in (node or ()) for kind in schema.KINDS
            )
        if clash:
            fail(name, f"the node '{name}' is not what it was in version 1; add 'version: 2' to change it")


def _parent(document: Document, library: Library, path: Path | None, chain: tuple[Path, ...]) -> Document:
    at, own = key_of(document, "extends"), path.resolve() if path else None
    if not isinstance(document["extends"], str):
        fail(at, "'extends' must be the name or path of one pipeline")
    if library.frozen:  # It cannot have been written for a graph older than its own format.
        library = replace(library, frozen=max(library.frozen, document.get("version", 1)))
    try:
        parent = library.find(document["extends"], path.parent if path else Path(), skip=own)
    except InputError as error:
        fail(at, str(error))
    if parent.resolve() in chain:
        fail(at, f"'{parent}' extends itself")
    if len(chain) >= limits.EXTENDS_CHAIN:
        fail(at, f"more than {limits.EXTENDS_CHAIN} pipelines extend one another")
    return load(parent, library, (*chain, parent.resolve()))
