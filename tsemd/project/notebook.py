"""A project as a notebook shows it."""

from base64 import b64encode
from contextlib import suppress
from html import escape

import cv2
import numpy as np

from tsemd.core.drawing import as_png
from tsemd.core.errors import InputError
from tsemd.core.result import DOUBTFUL
from tsemd.project.folder.workspace import Workspace

_FRAMES, _HEIGHT, _MOST_OBJECTS = 5, 140, 20


def as_html(workspace: Workspace, heading: str) -> str:
    """A strip of frames with their masks, and a row for each object."""
    revision, counts = workspace.project.revision, dict[int, tuple[int, int]]()
    for row in workspace.outputs.rows():
        shown, doubtful = counts.get(id := int(row["object"]), (0, 0))
        counts[id] = shown + (row["area"] != "0"), doubtful + (float(row["confidence"]) < DOUBTFUL)
    table = [("id", "name", "class", "frames in view", "doubtful frames")] + [
        (id, name, revision.categories.get(id, ""), *counts.get(id, (0, 0)))
        for id, name in sorted(revision.names.items())[:_MOST_OBJECTS]
    ]
    rows = "".join(f"<tr>{''.join(f'<td>{escape(str(cell))}</td>' for cell in row)}</tr>" for row in table)
    strip = " ".join(_picture(workspace, index) for index in _chosen(workspace))
    return f"<p>{escape(heading)}</p>{strip}<table>{rows}</table>"


def _chosen(workspace: Workspace) -> list[int]:
    frames = workspace.outputs.known_frames() or [workspace.frames.start]
    return sorted({frames[round(place)] for place in np.linspace(0, len(frames) - 1, _FRAMES)})


def _picture(workspace: Workspace, index: int) -> str:
    image = np.zeros(workspace.run.shape, np.uint8)
    with suppress(InputError):  # Without the footage, the masks still show.
        image = workspace.footage().frame(index).image
    picture, zoom = workspace.project.result(index).overlay(image), _HEIGHT / len(image)
    small = cv2.resize(picture, (max(round(zoom * image.shape[1]), 1), _HEIGHT), interpolation=cv2.INTER_AREA)
    data = b64encode(as_png(small)).decode()
    return f'<img alt="frame {index}" title="frame {index}" src="data:image/png;base64,{data}">'
