"""Each animal's pixels on one frame, given its ellipse there."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tsemd.core.courses import HIDDEN, Course
from tsemd.core.result import DISPUTED, Outline
from tsemd.core.values import Region, Window, blur, floats
from tsemd.footage.source import Frame
from tsemd.stages.finding.scene import Blob, Scene
from tsemd.stages.linking.ellipses import radii

_UNSEEN = Outline(0, 0, np.empty((0, 0), np.float32), "occluded", DISPUTED)
_SWOLLEN = 1.3  # A blob that is so much larger than its animals' ellipses holds something else too.


def bodies_in(frame: Frame, courses: Mapping[int, Course], scene: Scene) -> dict[int, Outline]:
    """An animal that is alone has its whole blob. In a shared one, each pixel goes to the nearest ellipse."""
    found, blobs = dict.fromkeys(courses, _UNSEEN), scene.view(frame.image).blobs
    ids = [id for id, one in courses.items() if one.support(frame.index) != HIDDEN]
    if not (ids and blobs):
        return found
    step = frame.image.shape[1] / scene.arena.shape[1]
    ellipses = rescaled(np.array([courses[id].rows[frame.index - courses[id].start] for id in ids]), 1 / step)
    points = [blob.points() for blob in blobs]
    homes = np.argmin([_distances(own, ellipses) for own in points], axis=0)
    for number in np.unique(homes):
        members = np.flatnonzero(homes == number)
        distances = radii(points[number], ellipses[members])
        owners, room = distances.argmin(axis=0), np.pi / 4 * ellipses[members, 2:4].prod(axis=1).sum()
        if len(owners) > _SWOLLEN * room:
            owners[distances.min(axis=0) > _SWOLLEN] = -1
        for place, member in enumerate(members):
            inside = np.zeros_like(blobs[number].inside)
            inside[blobs[number].inside] = owners == place
            if inside.any():
                outline = _outline(replace(blobs[number], inside=inside), step, frame.image.shape)
                found[ids[member]] = replace(
                    outline, confidence=float(ellipses[member, 5]), origin=frame.index
                )
    return found


def rescaled(rows: np.ndarray, zoom: float) -> np.ndarray:
    """A course's rows for a picture of another size."""
    return floats(np.c_[(rows[:, :2] + 0.5) * zoom - 0.5, rows[:, 2:4] * zoom, rows[:, 4:]])


def _distances(points: np.ndarray, ellipses: np.ndarray) -> np.ndarray:
    """Low for an ellipse that many of the points are in, and else by how near they come."""
    own = radii(points[:: 1 + len(points) // 100], ellipses)
    return np.maximum(own.min(axis=1), 1) - (own < 1).mean(axis=1) * len(points) / ellipses[:, 2:4].prod(
        axis=1
    )


def _outline(blob: Blob, step: float, shape: tuple[int, ...]) -> Outline:
    outline = Outline(blob.top, blob.left, np.float32(0.5) - blob.inside, "tracked", 1.0)
    if step == 1:
        return outline
    phi, offset = blur(np.pad(outline.phi, 2, constant_values=0.5), 0.5), (step - 1) / 2
    grid = Window((blob.top - 2) * step + offset, (blob.left - 2) * step + offset, step, phi.shape[:2])
    region = Region(grid, phi).at_full_size((shape[0], shape[1]))
    return replace(outline, top=int(region.window.top), left=int(region.window.left), phi=region.phi)
