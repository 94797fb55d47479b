"""Graphs that were stored with work. Where one no longer checks, today's pipeline of that name takes over."""

import json
import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from tsemd.core.errors import InputError, warn
from tsemd.core.version import __version__
from tsemd.graph.compose import files_in
from tsemd.graph.slots import without_slots
from tsemd.tracking.pipeline import LIBRARY, Pipeline
from tsemd.tracking.registry import Plugin
from tsemd.tracking.removals import RENAMED, is_removed_stage

Document = dict[str, Any]


def stored_pipeline(document: Document, release: str, plugins: Iterable[Plugin] = ()) -> Pipeline:
    return Pipeline(migrated(document, release, plugins), plugins)


def migrated(document: Document, release: str, plugins: Iterable[Plugin] = ()) -> Document:
    """`release` is the one that stored it. A graph that lacks only its plugins stays as it is."""
    if release == __version__:
        return document
    text = json.dumps(document)
    renamed = json.loads(re.sub(r'(?<="stage": ")\w+', lambda name: RENAMED.get(name[0], name[0]), text))
    try:
        Pipeline(renamed, plugins)
    except InputError as error:
        if "unknown stage" not in str(error) or any(
            map(is_removed_stage, re.findall(r'"stage": "(\w+)', text))
        ):
            _tell_once(name := successor(document), release)
            return Pipeline(LIBRARY / f"{name}.yaml").to_dict()
    return renamed


@cache
def _tell_once(name: str, release: str) -> None:
    warn(f"a graph of tsemd {release} no longer runs, so today's {name} goes on from the stored outlines")


def successor(document: Document) -> str:
    """The shipped pipeline with its description, which a variant inherits, or else the usual one."""
    if name := next(_described_as(document), None):
        return name
    has_network = '"stage": "Sam2"' in json.dumps(document)
    if "frame" not in document:
        return "segment_sam2" if has_network else "segment"
    return "mend" if "merged" in document["frame"].get("outputs", ()) else "sam2" if has_network else "robust"


def shipped_name(document: Document) -> str | None:
    """The name of a stored graph, if it is a shipped one and unchanged."""
    return next((name for name in _described_as(document) if _shipped(name) == without_slots(document)), None)


def _described_as(document: Document) -> Iterator[str]:
    return (
        name
        for name in files_in(LIBRARY)
        if f"description: {document.get('description')}\n" in _text_of(name)
    )


@cache
def _text_of(name: str) -> str:
    return files_in(LIBRARY)[name].read_text(encoding="utf-8")


@cache
def _shipped(name: str) -> Document:
    return without_slots(Pipeline(LIBRARY / f"{name}.yaml").to_dict())
