"""A classifier of object against background that learns from the clip in front of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np
from pydantic import Field

from tsemd.graph.stage import Stage
from tsemd.stages._perceptron import Perceptron
from tsemd.stages.values import Evidence, Features, LevelSet, Status, check_same_grid, floats, signed_distance


@dataclass(frozen=True)
class Appearance:
    """The network and its examples. An example is a row of standardised features, then its label."""

    network: Perceptron
    mean: np.ndarray
    scale: np.ndarray
    prompted: np.ndarray
    """Examples from prompts. They are never forgotten, which is what holds drift back."""
    recent: tuple[np.ndarray, ...]
    older: np.ndarray

    def evidence(self, features: np.ndarray) -> Evidence:
        if features.shape[2] != len(self.mean):
            raise ValueError(f"the model is for {len(self.mean)} features, not {features.shape[2]}")
        return self.network.logits(_columns(features), self.mean, self.scale).reshape(features.shape[:2])

    def examples(self, features: np.ndarray, pixels: np.ndarray, labels: np.ndarray) -> np.ndarray:
        return np.c_[(_columns(features)[:, pixels].T - self.mean) * self.scale, floats(labels)]


def _columns(features: np.ndarray) -> np.ndarray:
    return floats(np.moveaxis(features, 2, 0)).reshape(features.shape[2], -1)


def _draw(weights: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Indices in proportion to their weights, by systematic sampling."""
    total = np.cumsum(weights, dtype=np.float64)
    if not total[-1]:
        return np.empty(0, np.intp)
    return np.searchsorted(total, (np.arange(count) + random.uniform(0.01, 0.99)) * (total[-1] / count))


class Classify(Stage):
    """The model's log-odds that each pixel is the object."""

    def __call__(self, features: Features, model: Appearance) -> Evidence:
        return model.evidence(features)


class Learn(Stage):
    """Teach the model that phi < 0 is the object.

    With no `evidence`, phi is a prompt: it is learned thoroughly and remembered for good. With the
    model's `evidence` on this frame, phi is the tracker's own answer, and gets a few steps unless
    the `status` says that the object is not in view.
    """

    hidden: int = Field(
        48, ge=2, le=512, description="Units in the first layer. The second has half as many."
    )
    prompt_steps: int = Field(200, ge=2, le=10**5, description="Training steps on a prompt.")
    steps: int = Field(12, ge=0, le=10**4, description="Training steps on each tracked frame.")
    batch: int = Field(768, ge=16, le=10**5, description="Examples per step.")
    rate: float = Field(0.006, gt=0, le=1, description="Adam's step size.")
    decay: float = Field(0.01, ge=0, le=1, description="Weight decay.")
    samples: int = Field(2000, ge=16, le=10**5, description="Examples taken from each frame.")
    background: float = Field(0.62, gt=0, lt=1, description="Share of examples that are background.")
    mistakes: float = Field(5.0, ge=0, description="Extra weight on background that looks like the object.")
    memory: int = Field(10, ge=1, le=1000, description="Frames that count as recent.")
    loyalty: float = Field(0.25, ge=0, le=0.8, description="Share of each batch that comes from prompts.")
    shading: float = Field(0.15, ge=0, description="Random change of lightness in training, in deviations.")
    noise: float = 0.0
    old: float = 0.15
    near: float = 8.0
    base: float = 0.25
    gap: float = 0.0
    gapo: float = 0.0
    fake: float = 0.0
    far: float = 0.1
    seed: int = 0
    dneg: float = 0.0
    dpos: float = 1.0

    def __call__(
        self,
        features: Features,
        phi: LevelSet,
        model: Appearance | None = None,
        evidence: Evidence | None = None,
        status: Status = "tracked",
        distant: Features | None = None,
        distant_phi: LevelSet | None = None,
        expected: LevelSet | None = None,
    ) -> Appearance:
        check_same_grid(features, phi)
        model = model or self._untrained(features)
        if status != "tracked":
            return model
        random = np.random.default_rng([self.seed, model.network.steps])
        distance = signed_distance(phi < 0)

        def far(count):
            if distant_phi is None or not self.far:
                return np.empty((0, len(model.mean) + 1), np.float32)
            p = 0.5 + 0.5 * np.tanh(0.5 * model.evidence(distant))
            px = _draw(((distant_phi > 0) * (0.02 + p)).ravel(), int(count * self.far), random)
            return model.examples(distant, px, np.zeros(len(px)))

        if evidence is not None:
            examples = np.r_[
                self._sample(
                    model, features, distance, evidence, self.samples, random, self.gap, self.gapo, expected
                ),
                far(self.samples),
            ]
            older = model.older.copy()
            renewed = random.integers(len(older), size=len(older) // 40)
            older[renewed] = examples[random.integers(len(examples), size=len(renewed))]
            model = replace(model, recent=(*model.recent, examples)[-self.memory :], older=older)
            return self._train(model, self.steps, random)
        earlier = model.prompted[:: 1 + len(model.prompted) // (12 * self.samples)]
        for mining in (False, True):  # The second round studies the first one's mistakes.
            evidence = model.evidence(features) if mining else np.zeros_like(distance)
            examples = np.r_[
                self._sample(model, features, distance, evidence, 4 * self.samples, random),
                far(4 * self.samples),
            ]
            model = replace(model, prompted=np.r_[earlier, examples], recent=(examples,), older=examples)
            model = self._train(model, self.prompt_steps // 2, random)
        return replace(model, recent=(examples[random.integers(len(examples), size=self.samples)],))

    def _untrained(self, features: np.ndarray) -> Appearance:
        columns = _columns(features)
        sizes = (len(columns), self.hidden, self.hidden // 2, 1)
        none = np.empty((0, len(columns) + 1), np.float32)
        network = Perceptron.untrained(sizes, np.random.default_rng(self.seed))
        return Appearance(
            network, columns.mean(axis=1), 1 / np.sqrt(columns.var(axis=1) + 0.05), none, (), none
        )

    def _sample(
        self,
        model: Appearance,
        features: np.ndarray,
        distance: np.ndarray,
        evidence: np.ndarray,
        count: int,
        random: np.random.Generator,
        gap=0.0,
        gapo=0.0,
        expected=None,
    ) -> np.ndarray:
        """The object evenly, and the background mostly near the outline and where the model is wrong."""
        belief = 0.5 + 0.5 * np.tanh(0.5 * evidence)
        weights = (self.base + cv2.exp(np.abs(distance) * np.float32(-1 / self.near))) * (
            1 + self.mistakes * belief
        )
        wp = 1
        if expected is not None:
            weights = weights * np.where(expected < 0, self.dneg, 1)
            wp = np.where(expected > 0, self.dpos, 1)
        outside = _draw((weights * (distance > gapo)).ravel(), round(count * self.background), random)
        inside = _draw(
            (wp * (distance < (-gap if distance.min() < -gap else 0))).ravel(),
            count - round(count * self.background),
            random,
        )
        return model.examples(
            features, np.r_[outside, inside], np.r_[np.zeros(len(outside)), np.ones(len(inside))]
        )

    def _train(self, model: Appearance, steps: int, random: np.random.Generator) -> Appearance:
        return replace(
            model, network=model.network.trained(self._batches(model, steps, random), self.rate, self.decay)
        )

    def _batches(
        self, model: Appearance, steps: int, random: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        pools = [model.prompted, model.older, np.concatenate(model.recent)]
        counts = [
            round(self.batch * share) for share in (self.loyalty, self.old, 1 - self.old - self.loyalty)
        ]
        for _ in range(steps):
            batch = np.concatenate(
                [
                    pool.take(random.integers(len(pool), size=count), axis=0)
                    for pool, count in zip(pools, counts, strict=True)
                ]
            )
            batch[:, :3] += self.shading * random.standard_normal((len(batch), 1), np.float32)
            if self.noise:
                batch[:, :-1] += self.noise * random.standard_normal(
                    (len(batch), batch.shape[1] - 1), np.float32
                )
            if self.fake:
                k = int(self.fake * len(batch))
                f = batch[random.integers(len(batch), size=k)]
                f[:, :9] += np.repeat(1.5 * random.standard_normal((k, 3), np.float32), 3, 1)
                f[:, -1] = 0
                batch = np.r_[batch, f]
            yield batch[:, :-1].T, batch[:, -1]
