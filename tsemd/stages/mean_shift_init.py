"""The contour that a frame starts from (section 5.1): the last one's ellipse, moved by mean shift."""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Image, LevelSet, floats
from tsemd.graph.stage import Stage

ColourModel = Annotated[np.ndarray, "ColourModel"]


@dataclass(frozen=True)
class Ellipse:
    centre: tuple[float, float]
    radii: tuple[float, float]
    angle: float
    """From the column axis to the first radius, turning toward the row axis, in radians."""

    def squared_radius(self, shape: tuple[int, ...]) -> np.ndarray:
        """At each pixel: 0 at the centre and 1 on the ellipse."""
        down = floats(np.arange(shape[0]) - self.centre[0])[:, None]
        across = floats(np.arange(shape[1]) - self.centre[1])
        cos, sin = float(np.cos(self.angle)), float(np.sin(self.angle))
        first, second = (
            (across * cos + down * sin) / self.radii[0],
            (down * cos - across * sin) / self.radii[1],
        )
        return first * first + second * second


class Started(NamedTuple):
    phi: LevelSet
    ellipse: Ellipse
    model: ColourModel


class MeanShiftInit(Stage):
    """Fit an ellipse to `phi`, move it to where `image` matches `model`, and enlarge it.

    With no `model`, the ellipse stays put and its colours become the model. The result is not a
    distance: pass it through `FastMarch`.
    """

    levels: int = Field(default=16, ge=2, le=64, description="Histogram bins per colour channel.")
    iterations: int = Field(default=10, ge=0, le=1000, description="Cap on mean-shift steps.")
    enlarge: float = Field(default=1.2, gt=0, le=10, description="Factor on both radii.")
    shape: Literal["ellipse", "outline"] = Field(
        default="ellipse", description="What is moved: the ellipse, or `phi` itself."
    )
    distinct: float = Field(
        default=0.0,
        ge=0,
        le=8,
        description="Raise it to leave out of the model the colours that surround the object.",
    )
    steadiness: float = Field(
        default=0.3,
        ge=0,
        le=1,
        description="Share of any elongation beyond the `first` ellipse's that is undone.",
    )
    renewal: float = Field(
        default=0.1, ge=0, le=1, description="Share of a new model that is blended into an `earlier` one."
    )

    def __call__(
        self,
        image: Image,
        phi: LevelSet,
        model: ColourModel | None = None,
        earlier: ColourModel | None = None,
        first: Ellipse | None = None,
    ) -> Started:
        if earlier is not None and phi.min() >= 0:  # There is nothing to learn from.
            return Started(phi, Ellipse((0, 0), (1, 1), 0), earlier)
        ellipse = fitted = fit_ellipse(phi < 0)
        levels = np.atleast_3d(image).astype(np.intp) * self.levels // 256
        colours = (levels[..., 0] * self.levels + levels[..., levels.shape[2] // 2]) * self.levels + levels[
            ..., -1
        ]
        if first is not None:
            ellipse = self._steadied(ellipse, first)
        if model is None:
            model = self._model(colours, ellipse, phi < 0)
            model = model if earlier is None else earlier + self.renewal * (model - earlier)
        else:
            ellipse = self._climb(colours, ellipse, model)
        if self.shape == "outline":
            down, right = np.subtract(ellipse.centre, fitted.centre)
            shift = np.array([[1, 0, right], [0, 1, down]])
            return Started(
                cv2.warpAffine(floats(phi), shift, phi.shape[::-1], borderValue=float(phi.max())),
                ellipse,
                model,
            )
        ellipse = Ellipse(
            ellipse.centre, (ellipse.radii[0] * self.enlarge, ellipse.radii[1] * self.enlarge), ellipse.angle
        )
        return Started(ellipse.squared_radius(phi.shape) - 1, ellipse, model)

    def _steadied(self, ellipse: Ellipse, first: Ellipse) -> Ellipse:
        """A contour that leaks gives a longer ellipse, which lets the next one leak further."""
        stretch, usual = (
            np.log(ellipse.radii[0] / ellipse.radii[1]),
            abs(np.log(first.radii[0] / first.radii[1])),
        )
        factor = float(np.exp(-self.steadiness * np.sign(stretch) * max(abs(stretch) - usual, 0) / 2))
        return Ellipse(ellipse.centre, (ellipse.radii[0] * factor, ellipse.radii[1] / factor), ellipse.angle)

    def _model(self, colours: np.ndarray, ellipse: Ellipse, inside: np.ndarray) -> np.ndarray:
        model = self._histogram(colours, ellipse)[0]
        if not self.distinct:
            return model
        own, around = (
            np.bincount(colours[side], minlength=len(model)) / max(side.sum(), 1)
            for side in (inside, ~inside)
        )
        model = model * (own / (own + around + 1e-12)) ** self.distinct
        return model / max(model.sum(), 1e-12)

    def _histogram(self, colours: np.ndarray, ellipse: Ellipse) -> tuple[np.ndarray, np.ndarray]:
        """The Epanechnikov-weighted histogram, and the flat indices of the pixels in it."""
        weights = 1 - ellipse.squared_radius(colours.shape).ravel()
        inside = np.flatnonzero(weights > 0)
        counts = np.bincount(colours.ravel()[inside], weights[inside], self.levels**3)
        return counts / max(counts.sum(), 1e-12), inside

    def _climb(self, colours: np.ndarray, ellipse: Ellipse, model: np.ndarray) -> Ellipse:
        for _ in range(self.iterations):
            candidate, inside = self._histogram(colours, ellipse)
            seen = colours.ravel()[inside]
            pull = np.sqrt(model[seen] / candidate[seen])
            if not pull.any():
                break
            row, column = (float(pull @ axis / pull.sum()) for axis in np.divmod(inside, colours.shape[1]))
            moved = np.hypot(row - ellipse.centre[0], column - ellipse.centre[1])
            ellipse = Ellipse((row, column), ellipse.radii, ellipse.angle)
            if moved < 0.1:
                break
        return ellipse


def fit_ellipse(inside: np.ndarray) -> Ellipse:
    """Fitzgibbon's direct fit to the outline, or the moments' ellipse where that fit is degenerate."""
    if not inside.any():
        raise ValueError("the region is empty")
    pixels = np.argwhere(inside)
    centre = pixels.mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(pixels.T, bias=True) + np.eye(2) / 12)
    major = 2 * np.sqrt(variances[1])
    outline = np.concatenate(
        cv2.findContours(inside.astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
    )
    if len(outline) >= 12 and variances[0] > 1:
        (x, y), (width, height), degrees = cv2.fitEllipseDirect(outline)
        if (
            np.hypot(y - centre[0], x - centre[1]) < major / 2
            and 2 < min(width, height) <= max(width, height) < 4 * major
        ):
            # The outline runs through the centres of the edge pixels, half a pixel inside the edge.
            return Ellipse((y, x), (width / 2 + 0.5, height / 2 + 0.5), float(np.radians(degrees)))
    radii = float(max(major, 1)), float(max(2 * np.sqrt(variances[0]), 1))
    return Ellipse((float(centre[0]), float(centre[1])), radii, float(np.arctan2(axes[0, 1], axes[1, 1])))
