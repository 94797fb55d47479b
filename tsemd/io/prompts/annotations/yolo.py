"""YOLO's labels: a text file for each picture, with a class and fractions of the frame on each line."""

from functools import partial
from pathlib import Path

import numpy as np
import yaml

from tsemd.core.errors import InputError
from tsemd.core.text import read_text, rows_in
from tsemd.io import polygons
from tsemd.io.prompts.annotations.model import Annotations

CLASS_LISTS = ("data.yaml", "dataset.yaml", "data.yml", "classes.txt", "obj.names", "labels.txt")
NOT_LABELS = (*CLASS_LISTS, "train.txt", "val.txt", "test.txt", "readme.txt")


def read_yolo(files: list[Path], found: Annotations, settings: Path | None = None) -> None:
    """After its coordinates, a line may have a score and then a track id, as Ultralytics writes them."""
    classes = _classes([settings] if settings else _lists_near(files[0]))
    frames = found.frames_named([path.stem for path in files])
    if len(frames) < len(files):
        raise ValueError("several of its label files have one name; give one folder of them")
    pages = {path: list(rows_in(path)) for path in files}
    ids = [[cells[-1] for _, cells in rows if len(cells) > 5] for rows in pages.values()]
    is_tracked = all(
        len(set(one)) == len(one) and all(id.isdecimal() and int(id) for id in one) for one in ids
    )
    for path, rows in pages.items():
        for line, cells in rows:
            track = int(cells.pop()) if is_tracked and len(cells) > 5 else None
            try:
                number, *values = map(float, cells)
                score = values.pop() if len(values) % 2 else None
                if number % 1 or len(values) < 4 or not all(-0.5 < value < 1.5 for value in values):
                    raise ValueError
            except ValueError:
                raise InputError(
                    f"{path}:{line}: expected a class's number, and then fractions of the frame"
                ) from None
            if classes and int(number) not in classes:
                raise InputError(f"{path}:{line}: there is no class {int(number)} in its list of classes")
            facts = {"track": track, "category": classes.get(int(number), int(number)), "score": score}
            points = np.reshape(values, (-1, 2)) * found.footage.shape[::-1]
            if len(points) == 2:
                found.add_box(frames[path.stem], [*(points[0] - points[1] / 2), *points[1]], **facts)
            else:
                draw = partial(polygons.painted, points, found.footage.shape)
                found.add(frames[path.stem], "polygon", draw, **facts)  # type: ignore[arg-type]


def _lists_near(label: Path) -> list[Path]:
    return [
        path
        for folder in label.absolute().parents[:3]
        for name in CLASS_LISTS
        if (path := folder / name).is_file() and not path.samefile(label)
    ]


def _classes(lists: list[Path]) -> dict[int, str]:
    for path in lists:
        if path.suffix not in (".yaml", ".yml"):
            return dict(enumerate(line.strip() for line in read_text(path, guess=True).strip().splitlines()))
        try:
            data = yaml.load(
                read_text(path, guess=True), yaml.BaseLoader
            )  # It makes only text, lists and mappings.
        except (yaml.YAMLError, RecursionError):
            raise InputError(f"{path}: this is not valid YAML") from None
        if isinstance(data, dict) and (names := data.get("names")):
            return {
                int(key): name
                for key, name in (names.items() if isinstance(names, dict) else enumerate(names))
            }
    return {}
