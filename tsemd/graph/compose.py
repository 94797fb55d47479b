"""Finding a pipeline's file, and applying `extends`, `use` and `replace`."""

import os
from dataclasses import dataclass
from pathlib import Path

from tsemd.core import limits
from tsemd.core.errors import InputError, UnknownName, suggestion
from tsemd.graph import schema
from tsemd.graph.document import fail, located, read_document
from tsemd.graph.editing import merge, replace_node
from tsemd.graph.schema import Document, child, key_of
from tsemd.graph.slots import Slots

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
    """The folder of shipped pipelines."""

    folder: Path
    slots: Slots

    def find(self, name: str, beside: Path = Path(), skip: Path | None = None) -> Path:
        """The file `name` in the folder `beside`, or else the shipped pipeline of that name."""
        path, stem = beside / name, name.removeprefix("pipelines/").removesuffix(".yaml")
        if os.path.isfile(path) and path.resolve() != skip:  # noqa: PTH113  (it tolerates any string)
            return path
        if stem not in (shipped := files_in(self.folder)):
            raise UnknownName(f"'{name}' is neither a file nor a shipped pipeline{suggestion(stem, shipped)}")
        return shipped[stem]

    def ships(self, name: str) -> bool:
        return self.find(name).resolve().parent == self.folder.resolve()


def files_in(folder: Path) -> dict[str, Path]:
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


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
    return extend(_parent(document, library, path, chain), document, library.slots)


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


def _parent(document: Document, library: Library, path: Path | None, chain: tuple[Path, ...]) -> Document:
    at, own = key_of(document, "extends"), path.resolve() if path else None
    if not isinstance(document["extends"], str):
        fail(at, "'extends' must be the name or path of one pipeline")
    try:
        parent = library.find(document["extends"], path.parent if path else Path(), skip=own)
    except InputError as error:
        fail(at, str(error))
    if parent.resolve() in chain:
        fail(at, f"'{parent}' extends itself")
    if len(chain) >= limits.EXTENDS_CHAIN:
        fail(at, f"more than {limits.EXTENDS_CHAIN} pipelines extend one another")
    return load(parent, library, (*chain, parent.resolve()))
