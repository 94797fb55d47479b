"""The prompts that are kept with a run."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from tsemd.core.errors import InputError
from tsemd.io.results.folder import Run
from tsemd.io.rle import from_run_lengths, run_lengths

VERSION = 1


@dataclass(frozen=True)
class Kept:
    """One object on one frame. The mask is what counts; the rest lets further clicks build on it."""

    id: int
    frame: int
    mask: str
    """COCO's compressed RLE."""
    box: Sequence[int] | None = None
    clicks: Sequence[Sequence[int]] = ()
    avoid: Sequence[Sequence[int]] = ()
    drawn: bool = True
    """False if the box and the clicks alone made the mask."""
    replaced: tuple[str, float] | None = None
    """In 0.2.0, the tracked mask that it took the place of. Layers keep that now."""


def encoded(prompts: list[Kept]) -> dict[str, Any]:
    return {"version": VERSION, "items": [asdict(prompt) for prompt in prompts]}


def mask_of(prompt: Kept, run: Run) -> np.ndarray:
    try:
        return from_run_lengths(prompt.mask, run.shape)
    except (ValueError, AttributeError) as error:
        raise InputError(
            f"{run.folder / 'run.json'}: the prompt on frame {prompt.frame} is damaged: {error}"
        ) from None


def kept_in(run: Run) -> list[Kept]:
    if "prompts" not in run.record:
        # 0.1.0 kept none, but only a prompt's row has full confidence and no EMD.
        places = [
            (int(row["object"]), int(row["frame"]))
            for row in run.rows()
            if row["confidence"] == "1.0" and not row["emd"]
        ]
        if len(places) > len(run.indices) / 2:  # A pipeline that reports neither.
            places = [(item["id"], item["first_frame"]) for item in run.record["objects"]]
        return [Kept(id, frame, run_lengths(run.labels(frame) == id)) for id, frame in places]
    data, where = run.record["prompts"], run.folder / "run.json"
    try:
        if data["version"] != VERSION:
            raise InputError(
                f"{where}: its prompts are version {data['version']}; this tsemd reads version {VERSION}"
            )
        return [Kept(**item) for item in data["items"]]
    except (KeyError, TypeError):
        raise InputError(f"{where}: its prompts are damaged") from None
