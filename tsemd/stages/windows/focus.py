"""Working in a window round the object, at a scale that suits its size."""

from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import (
    LEAST_SIDE,
    Image,
    LevelSet,
    Mask,
    Pyramid,
    Region,
    Window,
    floats,
    signed_distance,
)
from tsemd.graph.stage import Stage


class BuildPyramid(Stage):
    """Halve an image again and again, so that a window at any scale is cheap to cut."""

    def __call__(self, image: Image) -> Pyramid:
        return Pyramid.of(image)


class MaskRegion(Stage):
    """Turn a mask of the whole frame into a region."""

    def __call__(self, mask: Mask) -> Region:
        left, top, width, height = cv2.boundingRect(np.ascontiguousarray(mask, dtype=bool).view(np.uint8))
        top, left = max(top - 2, 0), max(left - 2, 0)
        phi = np.where(mask[top : top + height + 4, left : left + width + 4], np.float32(-1), np.float32(1))
        return Region(Window(top, left, 1.0, (phi.shape[0], phi.shape[1])), phi)


class Focused(NamedTuple):
    window: Window
    image: Image
    phi: LevelSet
    area: float


class Cropped(NamedTuple):
    window: Window
    image: Image


class Framing(Stage):
    object_pixels: int = Field(default=6000, ge=50, le=10**7, description="Area the object is scaled to.")
    max_pixels: int = Field(default=45_000, ge=1024, le=10**7, description="Cap on the window's area.")
    max_zoom: float = Field(
        default=3.0, gt=0, le=16, description="Cap on how far a small object is enlarged."
    )
    enlarged_pixels: int = Field(
        default=10**7,
        ge=50,
        le=10**7,
        description="No object is enlarged beyond this area, since that adds no detail.",
    )
    margin: float = Field(
        default=0.6, ge=0, le=100, description="Room on each side, in square roots of the area."
    )

    def window(
        self, shape: tuple[int, int], region: Region, extent: np.ndarray | None = None, area: float = 0
    ) -> Window:
        """The scale suits the region's own area, or a larger `area`."""
        area = max(region.area, area, 1.0)
        margin, last = self.margin * np.sqrt(area) + 6, np.subtract(shape, 1)
        low, high = region.bounds()
        if extent is not None:  # It needs less room, being larger than the object already.
            low, high = np.minimum(low, extent[0] + margin / 2), np.maximum(high, extent[1] - margin / 2)
        low = np.clip(low - margin, 0, np.maximum(last - 16, 0))
        size = np.maximum(np.minimum(high + margin, last) - low, 16)
        zoom = min(np.sqrt(self.object_pixels / area), np.sqrt(self.max_pixels / size.prod()), self.max_zoom)
        zoom = min(zoom, max(np.sqrt(self.enlarged_pixels / area), 1))
        zoom = max(zoom, 1 / size.max())  # At least one pixel's worth, or OpenCV's coordinates overflow.
        rows, columns = np.maximum(np.ceil(size * zoom).astype(int) + 1, LEAST_SIDE).tolist()
        return Window(float(low[0]), float(low[1]), float(1 / zoom), (rows, columns))


class Crop(Framing):
    """Cut a window round a region. It also takes in the box whose two corners are `extent`."""

    def __call__(self, pyramid: Pyramid, region: Region, extent: np.ndarray | None = None) -> Cropped:
        window = self.window(pyramid.shape, region, extent)
        return Cropped(window, pyramid.crop(window))


class Draw(Stage):
    """A region's signed distance on a window. A region too thin for the window still gets pixels."""

    def __call__(self, window: Window, region: Region) -> LevelSet:
        inside = region.on(window) < 0
        if not inside.any():
            points = region.window.to_frame(np.argwhere(region.phi < 0)) - (window.top, window.left)
            rows, columns = np.clip(np.rint(points / window.step), 0, np.subtract(window.shape, 1)).T
            inside[rows.astype(int), columns.astype(int)] = True
        return floats(signed_distance(inside))


class Focus(Framing):
    """`Crop` and `Draw` in one, with the region's area on the window."""

    def __call__(self, pyramid: Pyramid, region: Region, extent: np.ndarray | None = None) -> Focused:
        window = self.window(pyramid.shape, region, extent)
        phi = Draw()(window, region)
        return Focused(window, pyramid.crop(window), phi, float(np.count_nonzero(phi < 0)))


class Place(Stage):
    """Put a level set on its window, which makes it a region of the frame."""

    def __call__(self, window: Window, phi: LevelSet) -> Region:
        return Region(window, floats(phi))


class FullSize(Stage):
    """Redraw a region on the frame's own pixels, by bilinear interpolation.

    `Refine` takes the same inputs, and also moves the outline onto the frame's edges.
    """

    def __call__(self, region: Region, pyramid: Pyramid) -> Region:
        return region.at_full_size(pyramid.shape)
