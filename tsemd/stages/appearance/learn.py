"""Choosing examples from a frame, and training the appearance model on them."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from pydantic import Field

from tsemd.core.values import Features, LevelSet, belief, check_same_grid, signed_distance
from tsemd.graph.stage import Stage
from tsemd.stages.appearance.classify import Appearance

_OLDER_SHARE = 0.15
_NEAR = 8.0  # Background within about this distance of the outline is sampled five times as often.
_LIGHTNESS = 3  # `Describe` puts the three scales of lightness first.


class Learn(Stage):
    """Teach the model that phi < 0 is the object.

    An earlier `model` keeps what it has been taught. `expected` is a second opinion on the outline.
    A tracker that goes on learning from its own answers uses `Train`.
    """

    hidden: int = Field(
        default=48, ge=2, le=512, description="Units in the first layer. The second has half as many."
    )
    prompt_steps: int = Field(default=300, ge=2, le=10**5, description="Training steps on a prompt.")
    batch: int = Field(default=768, ge=16, le=10**5, description="Examples per step.")
    rate: float = Field(default=0.012, gt=0, le=1, description="Adam's step size.")
    samples: int = Field(default=2000, ge=16, le=10**5, description="Examples taken from each frame.")
    background: float = Field(
        default=0.64, ge=0.1, le=0.9, description="Its share of examples. Raise it to shrink masks."
    )
    mistakes: float = Field(
        default=8.0, ge=0, description="Extra weight on background that looks like the object."
    )
    disputed: float = Field(
        default=0.0, ge=0, le=1, description="Weight on background that is inside `expected`."
    )
    loyalty: float = Field(
        default=0.35, ge=0, le=0.8, description="Share of each batch that comes from prompts."
    )
    jitter: float = Field(
        default=0.15, ge=0, description="Noise on features and lightness in training, in deviations."
    )
    seed: int = Field(default=0, ge=0, description="Of all random choices.")

    def __call__(
        self,
        features: Features,
        phi: LevelSet,
        model: Appearance | None = None,
        expected: LevelSet | None = None,
    ) -> Appearance:
        check_same_grid(features, phi)
        model = model or Appearance.untrained(features, self.hidden, self.seed)
        random = np.random.default_rng([self.seed, model.network.steps])
        distance = signed_distance(phi < 0)
        outside = near_outside(distance)
        if expected is not None and (expected > 0).any():
            outside[expected < 0] *= self.disputed

        def sample(model: Appearance, evidence: np.ndarray, count: int) -> np.ndarray:
            """The object evenly, and the background mostly near the outline and where the model is wrong."""
            negatives = round(count * self.background)
            weights = outside * (1 + self.mistakes * belief(evidence))
            parts = [
                model.examples(features, draw(weights, negatives, random), 0),
                model.examples(features, draw(distance < 0, count - negatives, random), 1),
            ]
            return np.concatenate(parts)

        return self._from_prompt(model, features, sample, random)

    def _from_prompt(
        self, model: Appearance, features: np.ndarray, sample: Callable[..., np.ndarray], random: Generator
    ) -> Appearance:
        """Two rounds. The second studies the first one's mistakes, and adds back earlier prompts."""
        earlier = model.prompted[:: 1 + len(model.prompted) // (12 * self.samples)]
        examples = sample(model, np.zeros(features.shape[:2], np.float32), 4 * self.samples)
        model = self._train(
            replace(model, prompted=examples, recent=(examples,), older=examples),
            self.prompt_steps // 2,
            random,
        )
        examples = sample(model, model.evidence(features), 4 * self.samples)
        prompted = np.r_[model.without_disputed(earlier), examples]
        model = self._train(
            replace(model, prompted=prompted, recent=(examples,), older=examples),
            self.prompt_steps // 2,
            random,
        )
        return replace(model, recent=(some(examples, self.samples, random),))

    def _train(self, model: Appearance, steps: int, random: Generator) -> Appearance:
        def batches() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            pools, counts = mixture(model, self.batch, self.loyalty)
            noise = jitter_block(self.jitter, (sum(counts), model.older.shape[1]), random)
            for _ in range(steps):
                batch = noise + np.concatenate(
                    [some(pool, count, random) for pool, count in zip(pools, counts, strict=True)]
                )
                yield batch[:, :-1].T, batch[:, -1]

        return replace(model, network=model.network.trained(batches(), self.rate))


def near_outside(distance: np.ndarray) -> np.ndarray:
    """Weights for sampling the background, from the signed distance to the outline."""
    return (distance > 0) * (0.25 + np.exp(np.maximum(-np.abs(distance) / _NEAR, -30)))


def mixture(model: Appearance, size: int, loyalty: float) -> tuple[tuple[np.ndarray, ...], list[int]]:
    """The prompted, older and recent examples, and how many of each go in a batch of this size."""
    pools = model.prompted, model.older, np.concatenate(model.recent)
    return pools, [round(size * share) for share in (loyalty, _OLDER_SHARE, 1 - _OLDER_SHARE - loyalty)]


def jitter_block(deviation: float, shape: tuple[int, int], random: Generator) -> np.ndarray:
    """Noise for a batch. One block serves every step, since the examples under it change."""
    noise = deviation * random.standard_normal(shape, np.float32)
    noise[:, :_LIGHTNESS] += noise[:, -1:]
    noise[:, -1] = 0
    return noise


def some(examples: np.ndarray, count: int, random: Generator) -> np.ndarray:
    return examples.take(random.integers(len(examples), size=count), axis=0)


def draw(weights: np.ndarray, count: int, random: Generator) -> np.ndarray:
    """Flat indices in proportion to their weights, by systematic sampling."""
    total = np.cumsum(weights, dtype=np.float64)
    if not total[-1]:
        return np.empty(0, np.intp)
    return np.searchsorted(total, (np.arange(count) + random.uniform(0.01, 0.99)) * (total[-1] / count))
