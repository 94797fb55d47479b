"""Reading single options, and joining those that describe one prompt or edit."""

import argparse
from argparse import ArgumentParser
from typing import Any

from tsemd.project.folder.export_kinds import KINDS

_DESCRIBING = ("frame", "id", "category", "name")


class AddPrompt(argparse.Action):
    def __call__(
        self, parser: ArgumentParser, options: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        options.described = {self.dest: " ".join(value) if isinstance(value, list) else value}
        options.prompts = [*options.prompts, options.described]


class AddPoint(argparse.Action):
    """A point joins the prompt before it, unless an option such as --at or --id has closed that one."""

    def __call__(
        self, parser: ArgumentParser, options: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        last = list(options.prompts[-1]) if options.prompts else []
        if not last or last[-1] in _DESCRIBING:
            options.prompts = [*options.prompts, {}]
        points = options.prompts[-1].pop(self.dest, [])
        options.prompts[-1][self.dest], options.described = [*points, value], options.prompts[-1]


class AddSwap(argparse.Action):
    def __call__(
        self, parser: ArgumentParser, options: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        options.described = {"ids": value}
        options.swaps = [*options.swaps, options.described]


class Find(argparse.Action):
    def __call__(
        self, parser: ArgumentParser, options: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        options.find = options.described = {"count": value}


class QualifyPrompt(argparse.Action):
    def __call__(
        self, parser: ArgumentParser, options: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        described = options.described or {}
        is_apt = self.dest in (("frame", "until") if "ids" in described else _DESCRIBING)
        is_apt &= "count" not in described or self.dest == "category"
        if not (described and is_apt) or self.dest in described:
            kinds = "--swap" if self.dest == "until" else "--mask, --box, --polygon or run of clicks"
            parser.error(f"{flag} goes once after each {kinds} that it describes")
        described[self.dest] = value


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1, not '{text}'")
    return int(text)


def port_number(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"expected a port from 0 to 65535, not '{text}'")
    return int(text)


def removal(text: str) -> tuple[int, int | None]:
    id, at, frame = text.partition("@")
    if not id.isdecimal() or (at and not frame.isdecimal()):
        raise argparse.ArgumentTypeError(f"expected an id, or an id and a frame such as 2@40, not '{text}'")
    return int(id), int(frame) if at else None


def ending(text: str) -> tuple[int, int]:
    id, _, frame = text.partition("@")
    if not (id.isdecimal() and frame.isdecimal()):
        raise argparse.ArgumentTypeError(f"expected an id and a frame, such as 2@40, not '{text}'")
    return int(id), int(frame)


def id_pair(text: str) -> tuple[int, int]:
    first, _, second = (part.strip() for part in text.partition(","))
    if not (first.isdecimal() and second.isdecimal()):
        raise argparse.ArgumentTypeError(f"expected two ids, such as 1,2, not '{text}'")
    return int(first), int(second)


def id_list(text: str) -> list[int]:
    return [positive(part.strip()) for part in text.split(",")]


def frame_range(text: str) -> tuple[int, int | None]:
    start, colon, stop = text.partition(":")
    if not colon or not all(part.isdecimal() for part in (start, stop) if part):
        raise argparse.ArgumentTypeError(f"expected START:STOP, such as 100:250 or 100:, not '{text}'")
    return int(start or 0), int(stop) if stop else None


def export_kinds(text: str) -> list[str]:
    names = [name.strip().lower() for name in text.split(",")]
    if unknown := [name for name in names if name not in KINDS]:
        raise argparse.ArgumentTypeError(f"unknown format '{unknown[0]}'; choose from {', '.join(KINDS)}")
    return names
