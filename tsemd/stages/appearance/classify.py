"""A classifier of object against background. `Learn` trains it on the clip in front of it."""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from tsemd.core.values import Evidence, Features, Window, floats
from tsemd.graph.stage import Stage
from tsemd.stages.appearance.perceptron import Perceptron

_ALL_ONE_SIDE = 0.99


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

    @classmethod
    def untrained(cls, features: np.ndarray, hidden: int, seed: int) -> "Appearance":
        columns = _columns(features)
        network = Perceptron.untrained((len(columns), hidden, hidden // 2, 1), np.random.default_rng(seed))
        none = np.empty((0, len(columns) + 1), np.float32)
        return cls(network, columns.mean(axis=1), 1 / np.sqrt(columns.var(axis=1) + 0.05), none, (), none)

    def evidence(self, features: np.ndarray) -> Evidence:
        return self.evidence_at(features, None).reshape(features.shape[:2])

    def evidence_at(self, features: np.ndarray, pixels: np.ndarray | None) -> np.ndarray:
        """At some flat indices, or at all."""
        if features.shape[2] != len(self.mean):
            raise ValueError(f"the model is for {len(self.mean)} features, not {features.shape[2]}")
        return self.network.logits(_columns(features), self.mean, self.scale, pixels)

    def examples(self, features: np.ndarray, pixels: np.ndarray, label: int) -> np.ndarray:
        examples = np.full((len(pixels), len(self.mean) + 1), label, np.float32)
        examples[:, :-1] = (_columns(features).take(pixels, axis=1).T - self.mean) * self.scale
        return examples

    def logits(self, examples: np.ndarray) -> np.ndarray:
        return self.network.logits(examples[:, :-1].T, 0 * self.mean, np.ones_like(self.scale))

    def without_disputed(self, examples: np.ndarray) -> np.ndarray:
        """The examples, less those of background that the network takes for the object."""
        if not len(examples):
            return examples
        return examples[(examples[:, -1] > 0) | (self.logits(examples) < 0)]


def _columns(features: np.ndarray) -> np.ndarray:
    return floats(features.transpose(2, 0, 1)).reshape(features.shape[2], -1)


class Classify(Stage):
    """The model's log-odds that each pixel is the object.

    With a `stride`, it asks the model on a coarse grid first, and then only where that leaves doubt.
    """

    stride: int = Field(default=1, ge=1, le=16, description="Spacing of the coarse grid. Raise it for speed.")
    sure: float = Field(
        default=2.5,
        ge=0,
        description="It interpolates between grid points that agree with this much evidence.",
    )

    def __call__(self, features: Features, model: Appearance) -> Evidence:
        (rows, columns), stride = features.shape[:2], self.stride
        if stride == 1 or min(rows, columns) < 4 * stride:
            return model.evidence(features)
        grid = np.arange(0, rows, stride)[:, None] * columns + np.arange(0, columns, stride)
        coarse = model.evidence_at(features, grid.ravel()).reshape(grid.shape)
        fine, to_grid = Window(0, 0, 1 / stride, (rows, columns)), np.eye(3)
        evidence = fine.sample(coarse, to_grid)
        side = np.where(np.abs(coarse) > self.sure, np.sign(coarse), np.float32(0))
        unsure = np.flatnonzero(np.abs(fine.sample(side, to_grid)) < _ALL_ONE_SIDE)
        evidence.ravel()[unsure] = model.evidence_at(features, unsure)
        return evidence
