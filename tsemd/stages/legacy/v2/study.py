"""Training the appearance model on a tracked frame, but not on what may be wrong there."""

from dataclasses import replace

import cv2
import numpy as np
from numpy.random import Generator
from pydantic import Field

from tsemd.core.values import Evidence, Features, LevelSet, Trust, check_same_grid, signed_distance
from tsemd.graph.stage import Stage
from tsemd.stages.appearance.classify import Appearance
from tsemd.stages.appearance.learn import draw, jitter_block, mixture, some
from tsemd.stages.legacy.v2.lesson import Lesson, distant_examples
from tsemd.stages.legacy.v2.sighting import Sighting

_RATE = 0.012
_RENEWED = 40  # The older examples turn over in about this many lessons.
_FULL_SIZE = 4000  # A smaller object has fewer different examples: less model and work, more noise.
_SMALL = 1500  # Beside a neighbour, so small an outline is too often wrong to be learned as a routine.
_RIM = 1  # Pixels on each side of a tracked outline.
_LEAST_IN_VIEW = 0.3  # Of the usual area. An object that is fading must learn while it still can.
_PROMPTS_KEPT = 12  # In multiples of `samples`.


class Study(Stage):
    """Teach the model that phi < 0 is the object, and that the rest is background unless it is in doubt.

    With no `sighting`, phi is a prompt: it is learned thoroughly and remembered for good. Otherwise it is
    the tracker's own answer, and gets a few steps if the model's `evidence` disagrees with it. Background
    that the model mistakes for the object is sought out, but not on a neighbour (`theirs`), inside the
    `expected` outline, or near it where `trust` is low, since that is often a part that was missed. `distant`
    features give more background, where `clear` is positive. Only those call for a lesson on a `plain`
    frame. A prompt that was `guessed` gets half the loyalty. The counts of units, steps and examples are for
    a large object, and a small one gets fewer.
    """

    hidden: int = Field(
        default=40, ge=2, le=512, description="Units in the first layer. The second has half as many."
    )
    prompt_steps: int = Field(default=240, ge=2, le=10**5, description="Training steps on a prompt.")
    steps: int = Field(default=10, ge=0, le=10**4, description="Training steps on a tracked frame.")
    batch: int = Field(default=640, ge=16, le=10**5, description="Examples per step.")
    samples: int = Field(default=1600, ge=16, le=10**5, description="Examples taken from a frame.")
    background: float = Field(
        default=0.64, ge=0.1, le=0.9, description="Its share of examples. Raise it to shrink masks."
    )
    mistakes: float = Field(
        default=8.0, ge=0, description="Extra weight on background that looks like the object."
    )
    neighbours: float = Field(default=0.1, ge=0, description="Weight on a neighbour's pixels, as background.")
    memory: int = Field(default=10, ge=1, le=1000, description="Lessons that count as recent.")
    loyalty: float = Field(
        default=0.5, ge=0, le=0.8, description="Share of each batch that comes from prompts."
    )
    jitter: float = Field(
        default=0.15, ge=0, description="Noise on features and lightness in training, in deviations."
    )
    content: float = Field(
        default=0.05, ge=0, description="Disagreement, as a share of the area, that calls for a lesson."
    )
    every: int = Field(default=3, ge=1, description="Most frames between lessons otherwise.")
    seed: int = Field(default=0, ge=0, description="Of all random choices.")

    def __call__(
        self,
        features: Features,
        phi: LevelSet,
        model: Appearance | None = None,
        theirs: LevelSet | None = None,
        distant: Features | None = None,
        clear: LevelSet | None = None,
        sighting: Sighting | None = None,
        evidence: Evidence | None = None,
        expected: LevelSet | None = None,
        trust: Trust | None = None,
        plain: bool | None = None,
        guessed: bool = False,
    ) -> Appearance:
        check_same_grid(features, phi)
        effort = float(np.clip(np.sqrt(np.count_nonzero(phi < 0) / _FULL_SIZE), 0.4, 1))
        model = model or Appearance.untrained(features, max(round(effort * self.hidden), 2), self.seed)
        if sighting and not self._is_due(phi, evidence, theirs, sighting, bool(plain), clear is not None):
            return model
        random = np.random.default_rng([self.seed, model.network.steps])
        count, distance = round(effort * self.samples), signed_distance(phi < 0)
        places = np.arange(phi.size, dtype=np.int32).reshape(phi.shape)

        def sample(model: Appearance, lesson: Lesson, count: int) -> np.ndarray:
            negatives = round(count * self.background)
            weights = lesson.of_background(self.mistakes, self.neighbours)
            parts = [
                model.examples(features, lesson.places.take(draw(weights, negatives, random)), 0),
                model.examples(
                    features, lesson.places.take(draw(lesson.of_object(), count - negatives, random)), 1
                ),
            ]
            if distant is not None and clear is not None:
                parts.append(distant_examples(model, distant, clear, count, random))
            return np.concatenate(parts)

        if sighting is None or evidence is None:
            # Two rounds. The second studies the first one's mistakes, and adds back earlier prompts.
            lesson = Lesson(places, distance, np.zeros_like(distance), 0, theirs, expected, trust)
            earlier = model.prompted[:: 1 + len(model.prompted) // (_PROMPTS_KEPT * self.samples)]
            model = self._on_prompt(model, sample(model, lesson, 4 * count), earlier[:0], effort, random)
            examples = sample(model, replace(lesson, evidence=model.evidence(features)), 4 * count)
            model = self._on_prompt(model, examples, model.without_disputed(earlier), effort, random)
            return replace(model, recent=(some(examples, count, random),))
        lesson = Lesson(places, distance, evidence, _RIM, theirs, expected, trust).thinned(random)
        examples, older = sample(model, lesson, count), model.older.copy()
        renewed = len(older) // _RENEWED
        older[random.integers(len(older), size=renewed)] = some(examples, renewed, random)
        model = replace(model, recent=(*model.recent, examples)[-self.memory :], older=older)
        return self._train(model, self.steps, self.loyalty / 2 if guessed else self.loyalty, effort, random)

    def _is_due(
        self,
        phi: LevelSet,
        evidence: Evidence | None,
        theirs: LevelSet | None,
        sighting: Sighting,
        plain: bool,
        scanned: bool,
    ) -> bool:
        is_hidden = sighting.missing or sighting.region.area < _LEAST_IN_VIEW * sighting.area
        if is_hidden or not (area := np.count_nonzero(phi < 0)):
            return False
        if scanned or evidence is None:
            return True
        if plain:
            return False
        is_jostled = theirs is not None and sighting.area < _SMALL
        if sighting.age % self.every == 0 and not is_jostled:
            return True
        wrong = (evidence > 0) != (phi < 0)
        if theirs is not None:  # No lesson will tell a look-alike from the object.
            wrong &= theirs > 0
        # Strips a pixel wide are the rim's, and say nothing about a change of look.
        disputed = cv2.erode(wrong.view(np.uint8), np.ones((2, 2), np.uint8))
        return cv2.countNonZero(disputed) >= self.content * area

    def _on_prompt(
        self, model: Appearance, examples: np.ndarray, earlier: np.ndarray, effort: float, random: Generator
    ) -> Appearance:
        model = replace(model, prompted=np.r_[earlier, examples], recent=(examples,), older=examples)
        return self._train(model, round(effort * self.prompt_steps / 2), self.loyalty, effort, random)

    def _train(
        self, model: Appearance, steps: int, loyalty: float, effort: float, random: Generator
    ) -> Appearance:
        steps, size = round(steps * np.sqrt(effort)), max(round(self.batch * effort), 16)
        pools, counts = mixture(model, size, loyalty)
        width = model.older.shape[1]
        parts = [
            some(pool, steps * count, random).reshape(steps, count, width)
            for pool, count in zip(pools, counts, strict=True)
        ]
        noise = jitter_block(self.jitter / effort, (sum(counts), width), random)
        batches = np.concatenate(parts, axis=1) + noise
        return replace(
            model,
            network=model.network.trained(((batch[:, :-1].T, batch[:, -1]) for batch in batches), _RATE),
        )
