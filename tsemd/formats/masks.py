"""Masks as pictures: a folder of them, a folder for each object, or a stack of labels."""

from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from tsemd.footage import pictures
from tsemd.footage.laboratory import tiff
from tsemd.footage.order import name_of
from tsemd.formats.annotations import THE_ONLY, Annotations
from tsemd.prompts.masks import Labelled, check_mask_size, decode_mask, read_mask


def read_masks(files: list[Path], found: Annotations, id: int | None = None) -> None:
    """With an `id`, whatever they show is that object, as in tsemd's own mattes."""
    with pictures.opened(files[0]) as first:
        is_ours = "tsemd" in first.info or id is not None
    frames = found.frames_named([path.name for path in files], 0 if is_ours else None)
    read = lru_cache(1)(partial(read_mask, trust_zero=is_ours or read_mask(files[0]).is_on_black))
    for path in files:
        if id is None:
            _add(frames[path.name], partial(read, path), name_of(path), found)
        else:
            found.add(frames[path.name], "mask", partial(_matte, path, found.footage.shape), id)
    found.complete |= set(frames.values()) if is_ours else set()


def read_stack(path: Path, found: Annotations) -> None:
    """A page for each frame of the footage. Pages that were not painted say nothing."""
    with tiff.opened(path) as file:
        pages, facts = tiff.full_pages(file), (file.shaped_metadata or [{}])[0]
    is_ours = facts.get("axes") == "TYX" and "version" in facts
    if not is_ours and len(pages) != (count := found.footage.reader.count()):
        raise ValueError(f"it has {len(pages)} pages, but the footage has {count} frames")

    @lru_cache(1)
    def read(page: int) -> Labelled:
        with tiff.opened(path) as file:
            return decode_mask(tiff.stored(file.pages[page]), path)

    start = found.default if is_ours and facts["version"] == 1 else 0  # It began with the run's first frame.
    for index, page in enumerate(pages, start):
        _add(index, partial(read, page), f"page {page + 1}", found)
    found.complete = set(found.span(*facts.get("frames", (start, start + len(pages))))) if is_ours else set()


def _add(frame: int, read: Callable[[], Labelled], what: str, found: Annotations) -> None:
    check_mask_size((picture := read()).labels.shape, found.footage.shape, f"{found.path}: {what}")
    found.doubts += picture.doubts[: not found.doubts]
    for label, key in picture.keys.items():
        found.add(frame, "mask", partial(_one_object, read, label), THE_ONLY if key is None else key)


def _one_object(read: Callable[[], Labelled], label: int) -> np.ndarray:
    return read().labels == label


def _matte(path: Path, shape: tuple[int, int]) -> np.ndarray:
    with pictures.opened(path) as picture:
        strength = np.asarray(picture.getchannel("A") if "A" in picture.getbands() else picture.convert("L"))
    check_mask_size(strength.shape, shape, path)
    return strength > 127
