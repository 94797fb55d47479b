"""Features of any depth, range and stride, made fit for the rest of a pipeline."""

from typing import NamedTuple

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.mixing import Mixing
from tsemd.core.values import Features, Image, LevelSet, Window, blur, floats
from tsemd.graph.stage import Stage

_MIDDLE, _DEVIATION = 128, 40  # About those of Tensor-SIFT, which the other stages' settings suit.


class Scaled(NamedTuple):
    features: Features
    mixing: Mixing


class ScaleFeatures(Stage):
    """Standardise features, keep their principal components, and resample them to the size of `image`.

    With no `mixing`, first fit one. A channel's range then counts for nothing, and one of pure noise for
    little. With `phi`, channels that set its inside apart count for more. The result spans about 0..255.
    """

    depth: int = Field(default=8, ge=1, le=64, description="Most components that are kept.")

    def __call__(
        self,
        features: Features,
        image: Image | None = None,
        mixing: Mixing | None = None,
        phi: LevelSet | None = None,
    ) -> Scaled:
        features = np.asarray(features)
        size = features.shape[:2] if image is None else image.shape[:2]
        if (
            features.ndim not in (2, 3)
            or not features.size
            or features.shape[1:] == size != features.shape[:2]
        ):
            raise ValueError(f"features must be (rows, columns, K), with K last, but are {features.shape}")
        if not np.isfinite(features := np.atleast_3d(features)).all():
            raise ValueError("the features hold NaN or infinity; replace those, as np.nan_to_num does")
        inside = None if phi is None else _resized(floats(phi), features.shape[:2]) < 0
        mixing = mixing or Mixing.of(features, self.depth, inside)
        planes = np.moveaxis(_MIDDLE + _DEVIATION * mixing(features), 2, 0)
        return Scaled(np.dstack([_resized(plane, size) for plane in planes]), mixing)


def _resized(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return cv2.resize(plane, shape[::-1], interpolation=cv2.INTER_LINEAR)


class Channels(Stage):
    """A picture's own `channels` on a window, at full depth, and the local contrast of each."""

    reach: float = Field(default=2.0, gt=0, le=64, description="Sigma over which contrast is measured.")

    def __call__(self, channels: Features | None, window: Window) -> Features:
        if channels is None:
            raise ValueError("the picture is plain grey or RGB; add --channel all to take it as channels")
        planes = list(np.moveaxis(window.cut(channels, channels.shape[:2]), 2, 0))
        # Against the median, so that an edge is no contrast.
        details = (np.abs(plane - cv2.medianBlur(plane, 5)) for plane in map(floats, planes))
        return np.dstack([*planes, *(blur(detail, self.reach) for detail in details)])
