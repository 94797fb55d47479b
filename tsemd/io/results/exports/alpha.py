"""ProRes 4444 with straight alpha, for video editors."""

import cv2
import numpy as np

from tsemd.io.atomic import drafting
from tsemd.io.footage.source import Footage
from tsemd.io.results.folder import Run
from tsemd.io.results.movie import BT709, Movie

_QUANTISER, _LAMBDA = 4, 118  # FFmpeg's encoders take a quality as the product of the two.
_NOISE = 100.0  # Squared colour distance under which the two sides of an edge cannot be told apart.


def write_alpha(run: Run, footage: Footage) -> None:
    for id in run.objects:
        with (
            drafting(run.folder / "alpha" / f"{id}.mov") as draft,
            Movie(
                draft,
                "prores_ks",
                "yuva444p10le",
                BT709,
                run.shape[::-1],
                footage.reader.aspect,
                profile="4444",
                global_quality=str(_QUANTISER * _LAMBDA),
            ) as movie,
        ):
            for frame in footage.frames(run.start, run.indices.stop):
                alpha = soft_edge(frame.image, run.labels(frame.index) == id)
                movie.add(np.dstack([frame.image, alpha]), "rgba", frame.played)


def soft_edge(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Opacity as bytes. Near the outline, it is where each colour lies between the two sides'."""
    alpha, reach = mask * np.uint8(255), 2 + min(mask.shape) // 720
    left, top, width, height = cv2.boundingRect(alpha)
    box = np.s_[
        max(top - 4 * reach, 0) : top + height + 4 * reach,
        max(left - 4 * reach, 0) : left + width + 4 * reach,
    ]
    colours, inside = image[box].astype(np.float32), mask[box].astype(np.float32)
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * reach + 1,) * 2)
    core, beyond = cv2.erode(inside, disc), cv2.erode(1 - inside, disc)

    def nearby(sure: np.ndarray, side: np.ndarray) -> np.ndarray:
        weight = sure + 0.01 * side  # A thin part has no core.
        return cv2.GaussianBlur(colours * weight[..., None], (0, 0), reach) / (
            cv2.GaussianBlur(weight, (0, 0), reach)[..., None] + 1e-9
        )

    front, back = nearby(core, inside), nearby(beyond, 1 - inside)
    contrast = np.square(front - back).sum(axis=2)
    mixed = (
        ((colours - back) * (front - back)).sum(axis=2) + _NOISE * cv2.GaussianBlur(inside, (0, 0), 0.7)
    ) / (contrast + _NOISE)
    # The mask has the last word on which side a pixel is.
    mixed = np.where(inside > 0, np.clip(mixed, 0.51, 1), np.clip(mixed, 0, 0.49))
    alpha[box] = np.rint(255 * np.where(core + beyond > 0, inside, mixed))
    return alpha
