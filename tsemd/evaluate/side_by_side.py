"""One picture of all the methods, on the frames where each does worst."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import cv2
import numpy as np

from tsemd.batch.manifest import Entry
from tsemd.core.drawing import draw_outlines
from tsemd.evaluate.methods import Method
from tsemd.evaluate.report import Scores
from tsemd.footage.folder import listing, pictures_among
from tsemd.footage.source import Footage
from tsemd.prompts.true_masks import Numbering
from tsemd.storage.atomic import replacing

_ROWS, _COLUMNS = 6, 8


def worst_frames(scores: Scores) -> list[tuple[str, int]]:
    """Each method in turn adds the worst frame of its next worst clip, of those that all have scored."""
    clips = set.intersection(*map(set, scores.values()))
    rankings = []
    for by_clip in scores.values():
        lows = {
            clip: min(
                pair
                for one in by_clip[clip]["objects"]
                for pair in zip(one["J_by_frame"], one["frames"], strict=True)
            )
            for clip in sorted(clips)
        }
        rankings.append([(clip, lows[clip][1]) for clip in sorted(lows, key=lows.__getitem__)])
    return list(dict.fromkeys(place for places in zip(*rankings, strict=True) for place in places))[:_ROWS]


def draw_worst(
    path: Path, methods: Mapping[str, Method], entries: Mapping[str, Entry], scores: Scores
) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    scores = {label: clips for label, clips in list(scores.items())[:_COLUMNS] if clips}
    if not (places := worst_frames(scores)):
        return
    with rc_context({"text.parse_math": False, "axes.titlesize": 9}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # Names are text, whatever their script.
        figure = Figure(figsize=(3.2 * (len(scores) + 1), 2.4 * len(places)), layout="constrained")
        rows = figure.subplots(len(places), len(scores) + 1, squeeze=False)
        for row, (clip, index) in zip(rows, places, strict=True):
            entry = entries[clip]
            assert entry.annotations
            truth, footage = pictures_among(listing(entry.annotations))[index], Footage(entry.video)
            names = [footage.name(k) for k in range(footage.reader.count())]
            image = footage.frame(names.index(truth.stem) if truth.stem in names else index).image
            panels = [(f"{clip}, frame {index}: the truth", Numbering().of_truth(truth))]
            panels += [(label, methods[label].labels(entry, truth)) for label in scores]
            shown = _round_the_objects([labels for _, labels in panels])
            for axes, (title, labels) in zip(row, panels, strict=True):
                axes.imshow(draw_outlines(image, labels)[shown])
                axes.set_title(title)
                axes.set_axis_off()
        with replacing(path) as file:
            figure.savefig(file, format="png", dpi=100)


def _round_the_objects(all_labels: list[np.ndarray]) -> tuple[slice, slice]:
    left, top, width, height = cv2.boundingRect(np.any(all_labels, axis=0).view(np.uint8))
    room = max(width, height) // 4 + 16 if width else max(all_labels[0].shape)
    return np.s_[max(top - room, 0) : top + height + room, max(left - room, 0) : left + width + room]
