"""Reading a results folder, of this release or an earlier one."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from tsemd.core.classes import ClassList
from tsemd.core.courses import Course
from tsemd.core.drawing import ids_in
from tsemd.core.errors import InputError
from tsemd.core.result import ImportedBox
from tsemd.core.text import read_json
from tsemd.footage import pictures
from tsemd.footage.folder import listing
from tsemd.footage.pixels import size_text
from tsemd.footage.source import clock_of
from tsemd.runs.table import Row, read_rows
from tsemd.storage.palette import PALETTE
from tsemd.storage.rle import from_run_lengths

FORMAT, VERSION = "tsemd-run", 3
WORK = ".unfinished"
Record = dict[str, Any]
_ESSENTIAL = {"width": int, "height": int, "objects": list, "request": dict, "pipeline": dict}


def read_record(folder: Path) -> Record | None:
    """The folder's run.json, if it has one."""
    path = folder / "run.json"
    if not path.exists():
        return None
    record = read_json(path)
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"{path} is not tsemd's; choose another --out")
    if record.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f"{path}: its format is version {record.get('version')}; this tsemd reads up to version {VERSION}"
        )
    for key, kind in _ESSENTIAL.items():
        if not isinstance(record.get(key), kind):
            raise InputError(f"{path} is damaged: '{key}' is missing")
    if any(Path(str(name)).name != name for name in record.get("names") or ()):
        raise InputError(f"{path} is damaged: a frame's name is a path")
    return record


class Run:
    """The masks and the table in `folder`, as its `record` describes them."""

    def __init__(
        self,
        folder: Path,
        record: Record,
        boxes: Sequence[ImportedBox] = (),
        courses: Mapping[int, Course] | None = None,
    ) -> None:
        """Only the project knows the `boxes` and `courses`, which a blur covers too."""
        self.folder, self.boxes, self.courses = folder, boxes, courses or {}
        self.become(record)

    def become(self, record: Record) -> None:
        self.record, self.start = record, int(record["request"]["frames"][0])
        self.shape: tuple[int, int] = record["height"], record["width"]
        for name in ("names", "_name_set"):
            vars(self).pop(name, None)

    @classmethod
    def open(cls, folder: Path) -> "Run":
        if (record := read_record(folder)) is None:
            raise InputError(f"{folder}: there is no run.json, so it is not a folder of results")
        return cls(folder, record)

    @property
    def title(self) -> str:
        record = self.record
        return record.get("title") or ("Demo" if record.get("demo") else Path(str(record.get("source"))).name)

    @property
    def indices(self) -> range:
        return range(self.start, self.start + self.record.get("frames", 0))

    @property
    def objects(self) -> dict[int, str]:
        return {int(item["id"]): str(item["name"]) for item in self.record["objects"]}

    @property
    def first_release(self) -> str:
        return str(self.record.get("began_with", self.record.get("tsemd")))

    @property
    def given_fps(self) -> float | None:
        """The rate that the user gave, last or at the start."""
        record, first = self.record, self.record["request"].get("fps")
        # Before version 3, only the wording tells a rate of 25 that was given from one that was assumed.
        is_given = record.get("fps_is_given", first != 25 or record.get("times", "").endswith("as given"))
        return record.get("fps") or (first if is_given else None)

    @property
    def has_times(self) -> bool:
        """Whether the footage records them, or the user has given its rate."""
        return bool(self.given_fps) or self.record["request"].get("fps") is None

    @property
    def times(self) -> str:
        """Where they come from, in words."""
        is_recorded = self.has_times and not self.given_fps
        return self.record.get("times", "the file's own stamps") if is_recorded else clock_of(self.given_fps)

    @property
    def is_from_before_classes(self) -> bool:
        return self.first_release in ("0.1.0", "0.2.0")

    @property
    def arena(self) -> np.ndarray | None:
        return from_run_lengths(self.record["arena"], self.shape) if self.record.get("arena") else None

    @property
    def given_categories(self) -> dict[int, str]:
        return {
            int(item["id"]): str(item["category"]) for item in self.record["objects"] if "category" in item
        }

    @property
    def categories(self) -> dict[int, str]:
        """Each object's class. One that has none goes by its name, and those with neither share one."""
        keeps_all = self.is_from_before_classes
        names = {
            id: name if keeps_all or name != f"object {id}" else "object" for id, name in self.objects.items()
        }
        return names | self.given_categories

    @property
    def classes(self) -> list[str]:
        return list(dict.fromkeys(self.categories.values()))

    @property
    def imported_classes(self) -> ClassList:
        return ClassList(**self.record.get("class_list", {}))

    @property
    def class_list(self) -> ClassList:
        """Imported classes keep their numbers, and others follow by name. So do an earlier release's."""
        if self.is_from_before_classes and not self.imported_classes.places:
            return ClassList({name: id - 1 for id, name in reversed(self.categories.items())})
        return self.imported_classes.including(
            self.classes if self.first_release == "0.3.0" else sorted(self.classes)
        )

    def marked(self) -> "Run":
        """Without the objects that have only a name."""
        objects = [item for item in self.record["objects"] if item.get("marked", True)]
        return Run(self.folder, self.record | {"objects": objects}, self.boxes, self.courses)

    def stays(self) -> dict[int, range]:
        """From each object's first row to the run's end, or to its last row if it was linked from boxes."""
        found: dict[int, range] = {}
        ends = {item["id"] for item in self.record["objects"] if item.get("ends_by_itself")}
        for id, frame in ((int(row["object"]), int(row["frame"])) for row in self.rows()):
            found[id] = range(
                found[id].start if id in found else frame, frame + 1 if id in ends else self.indices.stop
            )
        return found

    def tracked_frames(self) -> list[int]:
        """On the others nothing was looked for, so their empty masks do not mean background."""
        return sorted({int(row["frame"]) for row in self.rows()})

    @cached_property
    def names(self) -> list[str] | None:
        """Of the run's frames, from its first. None if they go by number."""
        if "names" in self.record:
            return self.record["names"]
        # 0.1.0 recorded none, but its masks can be told by their palette.
        masks = self.folder / "masks"
        found = [path.stem for path in listing(masks) if self._is_a_mask(path)] if masks.is_dir() else []
        numbers = [f"{self.start + offset:05d}" for offset in range(self.record.get("frames", len(found)))]
        return None if set(numbers) <= set(found) or set(found) <= set(numbers) else found

    def name(self, index: int) -> str:
        if self.names is None:
            return f"{index:05d}"
        if len(self.names) < len(self.indices) or (
            "names" not in self.record and len(self.names) != len(self.indices)
        ):
            raise InputError(
                f"{self.folder / 'masks'} holds {len(self.names)} masks, but the run made {len(self.indices)}"
            )
        return self.names[index - self.start]

    def has_frame(self, name: str) -> bool:
        if self.names is not None:
            return name in self._name_set
        stop = self.indices.stop if "frames" in self.record else self.record["request"]["frames"][1]
        is_number = name.isascii() and name.isdecimal() and name == f"{int(name):05d}"
        return is_number and self.start <= int(name) and (stop is None or int(name) < stop)

    def mask_file(self, index: int) -> Path:
        return self.folder / "masks" / f"{self.name(index)}.png"

    def labels(self, index: int) -> np.ndarray:
        with pictures.opened(path := self.mask_file(index)) as picture:
            labels = np.asarray(picture)
        if labels.shape != self.shape or labels.dtype not in (np.uint8, np.uint16):
            raise InputError(f"{path}: it is no longer a {size_text(self.shape)} picture of labels")
        return labels

    def frames(self) -> Iterator[tuple[int, np.ndarray]]:
        return ((index, self.labels(index)) for index in self.indices)

    def tracked(self) -> Iterator[tuple[int, np.ndarray]]:
        return ((index, self.labels(index)) for index in self.tracked_frames())

    def masks(self, labels: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        """Of the objects that are in view."""
        known = self.objects
        return ((id, labels == id) for id in ids_in(labels) if id in known)

    def rows(self) -> Iterator[Row]:
        rows = read_rows(self.folder / "track.csv")
        return rows if self.has_times else (row | {"time": ""} for row in rows)

    @cached_property
    def _name_set(self) -> set[str]:
        return set(self.names or ())

    def _is_a_mask(self, path: Path) -> bool:
        try:
            with Image.open(path, formats=["PNG"]) as picture:
                return picture.size[::-1] == self.shape and picture.getpalette() == PALETTE.ravel().tolist()
        except (OSError, ValueError):
            return False
