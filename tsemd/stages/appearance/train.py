"""Training the appearance model, on prompts and on what has been tracked."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator
from pydantic import Field

from tsemd.core.values import Features, Mask, Window, belief
from tsemd.graph.stage import Stage
from tsemd.stages.appearance.classify import Appearance
from tsemd.stages.appearance.learn import draw, jitter_block, near_outside, some
from tsemd.stages.evidence.cues import Cues
from tsemd.stages.identity.track import Track, covered
from tsemd.stages.windows.focus import Draw


class Train(Stage):
    """Teach the model that what is seen of the track is the object, and that the rest is background."""

    hidden: int = Field(
        default=32, ge=2, le=512, description="Units in the first layer. The second has half."
    )
    prompt_steps: int = Field(default=200, ge=2, le=10**5, description="Training steps on a prompt.")
    steps: int = Field(default=10, ge=0, le=10**4, description="Training steps on a tracked frame.")
    confirmed_steps: int = Field(
        default=40, ge=0, le=10**4, description="On one that a network has confirmed."
    )
    every: int = Field(default=2, ge=1, description="Frames between those.")
    batch: int = Field(default=512, ge=16, le=10**5, description="Examples per step.")
    samples: int = Field(default=1600, ge=16, le=10**5, description="Examples taken from a frame.")
    rate: float = Field(default=0.012, gt=0, le=1, description="Adam's step size.")
    background: float = Field(default=0.64, ge=0.1, le=0.9, description="Its share of examples.")
    mistakes: float = Field(
        default=8.0, ge=0, description="Extra weight on background that looks like the object."
    )
    neighbours: float = Field(default=0.1, ge=0, description="Weight on a neighbour's pixels, as background.")
    memory: int = Field(default=10, ge=1, le=1000, description="Frames whose examples are kept.")
    loyalty: float = Field(
        default=0.5, ge=0, le=1, description="Share of each batch that comes from prompts."
    )
    jitter: float = Field(default=0.15, ge=0, description="Noise on the features in training, in deviations.")
    outliers: float = Field(
        default=0.1,
        ge=0,
        le=1,
        description="Share of made-up colours, so that a new one counts as background.",
    )
    least: float = Field(default=0.3, ge=0, le=1, description="Share of the usual area that must be in view.")
    seed: int = Field(default=0, ge=0, description="Of all random choices.")

    def __call__(
        self,
        model: Appearance | None,
        track: Track,
        window: Window | None,
        features: Features | None,
        cues: Cues | None = None,
        distant: Features | None = None,
        clear: Mask | None = None,
    ) -> Appearance:
        if model is None:
            assert features is not None
            model = Appearance.untrained(features, self.hidden, self.seed)
        random = np.random.default_rng([self.seed, model.network.steps])
        far = [] if distant is None or clear is None else [self._distant(model, distant, clear, random)]
        if track.is_denied:  # Tracked frames may have shown the mistake, so only prompts are kept.
            prompted = np.concatenate([model.prompted, *far * 4])
            return self._fit(
                replace(model, prompted=prompted, recent=(prompted,)), self.prompt_steps // 2, random
            )
        if window is None or features is None or not track.is_located:
            return model
        is_due = track.seen.area >= self.least * track.area and (far or track.age % self.every == 0)
        if cues and not (is_due or track.is_confirmed):
            return model
        distance = Draw()(window, track.seen)
        theirs, around = covered(track.neighbours, window), near_outside(distance)

        examples_at = partial(model.examples, features)

        def sample(inside: np.ndarray, outside: np.ndarray, count: int) -> np.ndarray:
            negatives = round(count * self.background)
            outside = np.where(theirs, self.neighbours * (distance > 0), outside)
            sides = draw(outside, negatives, random), draw(inside, count - negatives, random)
            return np.concatenate([examples_at(pixels, label) for label, pixels in enumerate(sides)])

        if cues:
            # The rim is not safe to learn, but a thin object is all rim.
            inside, likely = (distance < -1) + 0.05 * (distance < 0), belief(cues.looks)
            around *= (distance > 1) * (1 + self.mistakes * likely)
            if not track.is_confirmed:
                # Leave out what the model or the background's memory rejects, or a flood teaches itself.
                inside *= (1 + cues.figure["background"]) ** 2 * likely
                # And a likely part that the outline missed, such as a fast limb.
                around *= (cues.carried > 0) * (1 - likely * (1 - cues.trust))
            examples = np.concatenate([sample(inside, around, self.samples), *far])
            model = replace(model, recent=(*model.recent, examples)[-self.memory :])
            return self._fit(model, self.confirmed_steps if track.is_confirmed else self.steps, random)
        earlier = model.prompted[:: 1 + len(model.prompted) // (self.memory * self.samples)]
        for is_second in (False, True):  # The second round studies the first one's mistakes.
            weights = around * (1 + self.mistakes * belief(model.evidence(features))) if is_second else around
            examples = sample(distance < 0, weights, 4 * self.samples)
            examples = np.r_[examples, self._outliers(examples, random)]
            prompted = np.r_[model.without_disputed(earlier) if is_second else earlier[:0], examples]
            model = self._fit(
                replace(model, prompted=prompted, recent=(examples,)), self.prompt_steps // 2, random
            )
        return replace(model, recent=(some(examples, self.samples, random),))

    def _outliers(self, examples: np.ndarray, random: Generator) -> np.ndarray:
        made_up = some(examples, round(self.outliers * len(examples)), random)
        # The first features are L, a and b, each at three scales. A new L alone may be only new light.
        made_up[:, 3:9] += np.repeat(random.normal(size=(len(made_up), 2)), 3, axis=1)
        made_up[:, -1] = 0
        return made_up

    def _distant(self, model: Appearance, features: Features, clear: Mask, random: Generator) -> np.ndarray:
        """Background from far away, mostly where the model is wrong."""
        far = model.examples(features, draw(clear, 2 * self.samples, random), 0)
        return far[draw(0.02 + belief(model.logits(far)), self.samples // 8, random)] if len(far) else far

    def _fit(self, model: Appearance, steps: int, random: Generator) -> Appearance:
        loyal, width = round(self.loyalty * self.batch), model.prompted.shape[1]
        pools = (model.prompted, loyal), (np.concatenate(model.recent), self.batch - loyal)
        parts = [some(pool, steps * count, random).reshape(steps, count, width) for pool, count in pools]
        batches = np.concatenate(parts, axis=1) + jitter_block(self.jitter, (self.batch, width), random)
        network = model.network.trained(((batch[:, :-1].T, batch[:, -1]) for batch in batches), self.rate)
        return replace(model, network=network)
