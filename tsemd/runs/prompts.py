"""The prompts that run.json lists, each with its mask in COCO's RLE."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tsemd.core.errors import InputError
from tsemd.prompts.prompt_mask import PromptMask, as_text
from tsemd.runs.run import Run
from tsemd.storage.rle import from_run_lengths, run_lengths

VERSION = 1
_GESTURE = "id", "frame", "box", "clicks", "avoid", "drawn"


def encoded(prompts: Iterable[tuple[PromptMask, np.ndarray]]) -> dict[str, Any]:
    items = [
        {key: getattr(one, key) for key in _GESTURE} | {"mask": run_lengths(mask)} for one, mask in prompts
    ]
    return {"version": VERSION, "items": items}


def prompts_in(run: Run) -> list[PromptMask]:
    if "prompts" not in run.record:
        # 0.1.0 kept none, but only a prompt's row has full confidence and no EMD.
        places = [
            (int(row["object"]), int(row["frame"]))
            for row in run.rows()
            if row["confidence"] == "1.0" and not row["emd"]
        ]
        if len(places) > len(run.indices) / 2:  # A pipeline that reports neither.
            places = [(item["id"], item["first_frame"]) for item in run.record["objects"]]
        return [PromptMask(id, frame, as_text(run.labels(frame) == id)) for id, frame in places]
    data, where = run.record["prompts"], run.folder / "run.json"
    try:
        if (version := data["version"]) == VERSION:
            return [_decoded(item, run.shape) for item in data["items"]]
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{where}: its prompts are damaged") from None
    raise InputError(f"{where}: its prompts are version {version}; this tsemd reads version {VERSION}")


def _decoded(item: dict[str, Any], shape: tuple[int, int]) -> PromptMask:
    clicks, avoid = (tuple((x, y) for x, y in item.get(key, ())) for key in ("clicks", "avoid"))
    mask, box = as_text(from_run_lengths(item["mask"], shape)), tuple(item.get("box") or ()) or None
    return PromptMask(item["id"], item["frame"], mask, box, clicks, avoid, item.get("drawn", True))
