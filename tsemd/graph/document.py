"""YAML as plain data whose strings remember their file and line. No tag is ever constructed."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import yaml

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.core.text import read_text

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_REAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+\.?[0-9]*)([eE][-+]?[0-9]+)?")


class Located(str):
    where: str


def located(text: str, where: str) -> Located:
    result = Located(text)
    result.where = where
    return result


def fail(at: object, message: str) -> NoReturn:
    raise InputError(f"{getattr(at, 'where', 'pipeline')}: {message}")


def plain(data: Any) -> Any:
    """A copy with ordinary strings, fit for JSON and for other processes."""
    if isinstance(data, dict):
        return {str(key): plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [plain(item) for item in data]
    return str(data) if isinstance(data, str) else data


def locate(data: Any, where: str, depth: int = 0) -> Any:
    """A copy of Python data in which errors are reported at `where`."""
    if depth > limits.NESTING:
        raise InputError(f"{where}: nested more than {limits.NESTING} deep")
    if isinstance(data, dict):
        keys = (key if isinstance(key, Located) else located(str(key), where) for key in data)
        return {key: locate(value, where, depth + 1) for key, value in zip(keys, data.values(), strict=True)}
    return located(data, where) if isinstance(data, str) and not isinstance(data, Located) else data


def read_document(path: Path) -> Any:
    return parse_document(read_text(path, limits.PIPELINE_BYTES), str(path))


def parse_document(text: str, source: str) -> Any:
    try:
        return _Reader(yaml.parse(text, Loader=_LOADER), source).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        has_tab = "\t" in "".join(text.split("\n")[line : line + 1])
        hint = "; indent with spaces, not tabs" if has_tab else ""
        raise InputError(f"{source}:{line + 1}: not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def _scalar(event: yaml.ScalarEvent, where: str) -> Any:
    """YAML 1.2's rules, under which 2e-4 is a number and 010 is ten. PyYAML follows 1.1."""
    text = event.value
    if not event.style:
        if text.lower() in _WORDS:
            return _WORDS[text.lower()]
        if _INTEGER.fullmatch(text):
            return int(text)
        if _REAL.fullmatch(text):
            return float(text)
    return located(text, where)


class _Reader:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self.events = events
        self.source = source
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0
        self.aliases = 0

    def document(self) -> Any:
        documents = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self.value(next(self.events), 0)
                if value is not None:
                    documents.append(value)
                if len(documents) > 1:
                    raise InputError(f"{self.where(event)}: the file holds more than one YAML document")
        return documents[0] if documents else None

    def where(self, event: Any) -> str:
        return f"{self.source}:{event.start_mark.line + 1}"

    def value(self, event: Any, depth: int) -> Any:
        where, before = self.where(event), self.values
        if depth > limits.NESTING:
            raise InputError(f"{where}: nested more than {limits.NESTING} deep")
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        if event.tag:
            raise InputError(f"{where}: YAML tags such as '{event.tag}' are not allowed")
        self.count(1, where)
        if isinstance(event, yaml.ScalarEvent):
            result = _scalar(event, where)
        elif isinstance(event, yaml.SequenceStartEvent):
            result = [self.value(item, depth + 1) for item in self.items()]
        else:
            result = self.mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = result, self.values - before
        return result

    def items(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def mapping(self, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for event in self.items():
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(f"{self.where(event)}: a key must be a name")
            key = located(event.value, self.where(event))
            if key in result:
                fail(key, f"duplicate key '{key}'")
            result[key] = self.value(next(self.events), depth)
        return result

    def alias(self, event: Any) -> Any:
        self.aliases += 1
        if self.aliases > limits.ALIASES:
            raise InputError(f"{self.where(event)}: more than {limits.ALIASES} aliases")
        if event.anchor not in self.anchors:
            raise InputError(f"{self.where(event)}: the alias *{event.anchor} is not defined above")
        result, size = self.anchors[event.anchor]
        self.count(size, self.where(event))
        return result

    def count(self, values: int, where: str) -> None:
        self.values += values
        if self.values > limits.PIPELINE_VALUES:
            raise InputError(f"{where}: more than {limits.PIPELINE_VALUES:,} values, with aliases expanded")
