"""Telling which tool wrote a file, and reading it."""

import csv
import lzma
import re
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tsemd.core import limits
from tsemd.core.errors import InputError
from tsemd.core.text import cells_of, first_lines, read_json
from tsemd.footage.folder import listing, pictures_among
from tsemd.footage.kinds import kind_of
from tsemd.footage.source import Footage
from tsemd.formats import box_table, coco, cvat, label_studio, mot, yolo
from tsemd.formats.annotations import Annotations
from tsemd.formats.numbering import frames_named, stem_of
from tsemd.prompts.prompt import Implied, Prompt, file_of, is_json

Format = tuple[str, Callable[[Annotations], None]]
"""Its name, and what reads the file."""
_KNOWN = "COCO, YOLO, MOT, CVAT, Label Studio, ImageJ's regions, or masks"


def read_annotations(prompt: Prompt, footage: Footage) -> Annotations | None:
    """None if the prompt is for its own frame alone, as one mask or a LabelMe file is."""
    path = file_of(prompt) if prompt.mask is not None else None
    if path is None or not path.exists():
        return None
    found = Annotations(path, footage, int(prompt.frame), prompt.first_number, prompt.min_score)
    try:
        if not (format := _format_of(path, found)):
            return None
        if not footage.rereadable or prompt.clicks is not None or prompt.avoid is not None:
            raise ValueError("annotations go with no clicks, and need footage that can be read twice")
        found.format = format[0]
        format[1](found)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path}: it seems to be {found.format}, but {error} is missing") from None
    except (
        ValueError,
        TypeError,
        IndexError,
        AttributeError,
        OverflowError,
        struct.error,
        csv.Error,
    ) as error:
        raise InputError(f"{path}{f', read as {found.format}' * bool(found.format)}: {error}") from None
    return _checked(found, prompt)


def placed(prompt: Prompt, footage: Callable[[], Footage]) -> Prompt:
    """A LabelMe file names its picture, which counts unless the user has given a frame."""
    if not (isinstance(prompt.frame, Implied) and (path := file_of(prompt)) and is_json(path)):
        return prompt
    data = read_json(path, guess=True)
    if not (isinstance(data, dict) and isinstance(name := data.get("imagePath"), str)):
        return prompt
    reader, stem = footage().reader, stem_of(name)
    if reader.files:
        with suppress(ValueError):
            return replace(prompt, frame=frames_named([name], footage(), prompt.frame, None)[name])
    video = re.escape(Path(reader.label).stem.casefold())
    if match := re.fullmatch(rf"(?:(?:{video}|frame|img)\W?_?)*([0-9]+)", stem):
        if prompt.first_number is not None:
            return replace(prompt, frame=int(match[1]) - prompt.first_number)
        if int(match[1]) - prompt.frame not in (0, 1):
            raise InputError(f"{path} was drawn on {name}; say which frame that is with --at")
    return prompt


def _checked(found: Annotations, prompt: Prompt) -> Annotations:
    if not found.shapes:
        reasons = "".join(f"; {count} are skipped {reason}" for reason, count in found.skipped.items())
        raise InputError(f"{found.path} is {found.format}, but has no shape to track{reasons}")
    given = {"track": prompt.id, "category": prompt.category, "name": prompt.name}
    facts: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    found.shapes = [replace(shape, **facts) for shape in found.shapes]
    if prompt.name and prompt.id is None:
        found.shapes = [replace(shape, track=prompt.name) for shape in found.shapes]
    places = set()
    for shape in found.shapes:
        if shape.track is not None and (shape.track, shape.frame) in places:
            raise InputError(f"{found.path}: object {shape.track} has two shapes on frame {shape.frame}")
        places.add((shape.track, shape.frame))
    try:
        found.footage.frame(
            max(shape.frame for shape in found.shapes)
        )  # A header may claim more than there are.
    except InputError as error:
        raise InputError(f"{found.path} does not fit {error}") from None
    found.infer_completeness()
    return found


def _format_of(path: Path, found: Annotations) -> Format | None:
    if path.is_dir():
        return _of_folder(path, found)
    if (kind := kind_of(path)) != "other":
        return _of_tiff(path) if kind == "tiff" else None
    with path.open("rb") as file:
        signature = file.read(4)
    if signature == b"Iout":
        return _roi_files([path])
    if signature == b"PK\3\4":
        return _of_archive(path, found)
    line = first_lines(path)[0]
    if line[:1] in ("{", "["):
        return _of_json(read_json(path, guess=True))
    if line[:1] == "<":
        return "CVAT", partial(cvat.read_cvat, path)
    if path.suffix.lower() in (".yaml", ".yml"):
        return _labels_in(path.parent, path)
    if not (format := _of_text(path)) and path.suffix.lower() in (".txt", ".csv", ".tsv", ".xml"):
        raise ValueError(f"this is not a picture, and does not begin as any of {_KNOWN} does")
    return format


def _of_text(path: Path) -> Format | None:
    line, *others = first_lines(path)
    if any(box_table.is_header(cells_of(one)) for one in (line, *others)):
        return "a table of boxes", partial(box_table.read_table, path)
    cells = cells_of(line)
    if len(cells) < 5 or not re.fullmatch(r"[0-9.e+]+", cells[0]):
        return None
    are_pixels = [
        bool(re.fullmatch(r"0*([2-9]|[1-9][0-9]+)(\.[0-9]*)?|[0-9.]+e\+0*[1-9]", one)) for one in cells[3:6]
    ]
    if (
        len(cells) == 6
        and all(map(str.isdecimal, cells[:5]))
        and all(are_pixels[:2])
        and line.split() == cells
        and not cells[5].isdecimal()
    ):
        return "MOTS", partial(mot.read_mots, path)
    if len(cells) >= 6 and any(are_pixels[:2]):
        return "MOT", partial(mot.read_mot, path)
    return "YOLO", partial(yolo.read_yolo, [path])


def _of_json(data: Any) -> Format | None:
    item = data[0] if isinstance(data, list) and data else data
    keys = set(item) if isinstance(item, dict) else set()
    if keys & {"image_id", "images", "videos"} or keys >= {"categories", "annotations"}:
        return "COCO", partial(coco.read_coco, data)
    if keys & {"annotations", "predictions"}:
        return "Label Studio", partial(label_studio.read_label_studio, data)
    if "annotation_id" in keys:
        raise ValueError("this is Label Studio's JSON-MIN; export it as JSON")
    return None


def _of_tiff(path: Path) -> Format | None:
    from tsemd.footage.laboratory import tiff
    from tsemd.formats import masks

    with tiff.opened(path) as file:
        is_stack = len(tiff.full_pages(file)) > 1
    return ("a stack of labels", partial(masks.read_stack, path)) if is_stack else None


def _rois(files: dict[str, bytes]) -> Format:
    from tsemd.formats import imagej

    return "ImageJ's regions", partial(imagej.read_rois, files)


def _roi_files(paths: list[Path]) -> Format:
    if sum(path.stat().st_size for path in paths) > limits.TEXT_BYTES:
        raise ValueError(f"it is over the limit of {limits.TEXT_BYTES:,} bytes")
    return _rois({path.name: path.read_bytes() for path in paths})


def _of_archive(path: Path, found: Annotations) -> Format:
    """As CVAT and ImageJ give them."""
    try:
        with zipfile.ZipFile(path) as archive:
            items = [item for item in archive.infolist() if not re.search(r"(^|/)\.|\.jpe?g$", item.filename)]
            if sum(item.file_size for item in items) > limits.TEXT_BYTES:
                raise ValueError(f"it holds over the limit of {limits.TEXT_BYTES:,} bytes")
            if any(item.filename.count("/") > limits.NESTING for item in items):
                raise ValueError(f"its folders are nested over {limits.NESTING} deep")
            if rois := [item for item in items if item.filename.lower().endswith(".roi")]:
                return _rois({item.filename: archive.read(item) for item in rois})
            found.kept_alive = tempfile.TemporaryDirectory(prefix="tsemd-")
            archive.extractall(folder := Path(found.kept_alive.name, "of", "archive"), items)
    # A password, or a method that Python lacks, is a RuntimeError.
    except (zipfile.BadZipFile, RuntimeError, EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(
            f"it cannot be unpacked ({error}); unpack it yourself, and give the folder"
        ) from None
    return _of_folder(folder, found)


def _labels_in(folder: Path, settings: Path | None = None) -> Format | None:
    files = yolo.labels_under(folder, settings)
    if len(files) == 1 and (format := _of_text(files[0])) and format[0] != "YOLO":
        return format
    if settings and not files:
        raise ValueError("there is no label file where it says, nor in a folder `labels` beside it")
    return ("YOLO", partial(yolo.read_yolo, files, settings=settings)) if files else None


def _of_folder(folder: Path, found: Annotations) -> Format:
    from tsemd.formats import masks

    entries = listing(folder / "masks" if (folder / "run.json").is_file() else folder)
    documents = [path for path in entries if path.suffix.lower() in (".json", ".xml")]
    if len(documents) == 1 and (format := _format_of(documents[0], found)):
        return format
    if not (folder / "run.json").is_file() and (format := _labels_in(folder)):
        return format
    if rois := [path for path in entries if path.suffix.lower() == ".roi"]:
        return _roi_files(rois)
    if documents:
        raise ValueError(
            f"it holds files such as {documents[0].name}; give one of them, or export one COCO file"
        )
    if pictures := pictures_among(entries):
        return "a folder of masks", partial(masks.read_masks, pictures)
    inner = [path for path in entries if path.is_dir() and path.name != "images"]
    if inner and all(path.name.isdecimal() for path in inner):

        def read_each(found: Annotations) -> None:
            for path in inner:
                masks.read_masks(pictures_among(listing(path)), found, int(path.name))

        return "a folder of masks for each object", read_each
    if len(inner) == 1:
        return _of_folder(inner[0], found)
    raise ValueError(f"it holds no annotations; tsemd reads {_KNOWN}")
