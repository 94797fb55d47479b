"""Learning from a frame on which the user says that the object is hidden."""

from dataclasses import replace

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Features, Window
from tsemd.graph.stage import Stage
from tsemd.stages.appearance.classify import Appearance
from tsemd.stages.appearance.learn import draw, jitter_block, some
from tsemd.stages.legacy.v2.sighting import Sighting
from tsemd.stages.matching.look import Look

_SPECK = 0.05  # Of the usual area. A smaller blob has no look to judge, and may be a glimpse of the object.
_BATCH, _JITTER, _RATE = 640, 0.15, 0.012


class Deny(Stage):
    """If the object is marked `hidden`, learn for good that what the model takes for it is background.

    `features` are those of a search of the whole frame. A blob that looks like the prompt is spared, since
    the model could unlearn it only by unlearning the object. What it learned from tracked frames is dropped,
    as those may have shown the mistake.
    """

    likeness: float = Field(default=0.38, ge=0, le=1, description="Largest EMD of a blob that is spared.")
    samples: int = Field(default=1000, ge=16, le=10**5, description="Examples taken from the other blobs.")
    steps: int = Field(default=120, ge=0, le=10**5, description="Training steps.")

    def __call__(
        self,
        hidden: bool,
        window: Window,
        features: Features | None,
        model: Appearance,
        sighting: Sighting,
        distance: Stage | None = None,
    ) -> Appearance:
        if not hidden or features is None:
            return model
        _, blobs, stats, _ = cv2.connectedComponentsWithStats((model.evidence(features) > 0).view(np.uint8))
        is_false = stats[:, cv2.CC_STAT_AREA] * window.step**2 > _SPECK * sighting.area
        is_false[0] = False
        for blob in np.flatnonzero(is_false):
            look = Look.of(features, blobs == blob, sighting.tree)
            is_false[blob] = sighting.measure(distance)(look, sighting.prompted_look) > self.likeness
        if not is_false.any():
            return model
        random = np.random.default_rng(model.network.steps)
        pool = np.r_[model.prompted, model.examples(features, draw(is_false[blobs], self.samples, random), 0)]
        noise = jitter_block(_JITTER, (_BATCH, pool.shape[1]), random)
        batches = (some(pool, _BATCH, random) + noise for _ in range(self.steps))
        network = model.network.trained(((batch[:, :-1].T, batch[:, -1]) for batch in batches), _RATE)
        older, recent = (some(pool, len(old), random) for old in (model.older, model.recent[-1]))
        return replace(model, network=network, prompted=pool, recent=(recent,), older=older)
