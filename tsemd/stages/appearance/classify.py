"""A classifier of object against background. `Learn` trains it on the clip in front of it."""

from dataclasses import dataclass

import numpy as np

from tsemd.core.values import Evidence, Features, floats
from tsemd.graph.stage import Stage
from tsemd.stages.appearance.perceptron import Perceptron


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
        if features.shape[2] != len(self.mean):
            raise ValueError(f"the model is for {len(self.mean)} features, not {features.shape[2]}")
        return self.network.logits(_columns(features), self.mean, self.scale).reshape(features.shape[:2])

    def examples(self, features: np.ndarray, pixels: np.ndarray, label: int) -> np.ndarray:
        rows = (_columns(features)[:, pixels].T - self.mean) * self.scale
        return np.c_[rows, np.full(len(pixels), label, np.float32)]

    def logits(self, examples: np.ndarray) -> np.ndarray:
        return self.network.logits(examples[:, :-1].T, 0 * self.mean, np.ones_like(self.scale))

    def without_disputed(self, examples: np.ndarray) -> np.ndarray:
        """The examples, less those of background that the network takes for the object."""
        if not len(examples):
            return examples
        return examples[(examples[:, -1] > 0) | (self.logits(examples) < 0)]


def _columns(features: np.ndarray) -> np.ndarray:
    return floats(np.moveaxis(features, 2, 0)).reshape(features.shape[2], -1)


class Classify(Stage):
    """The model's log-odds that each pixel is the object."""

    def __call__(self, features: Features, model: Appearance) -> Evidence:
        return model.evidence(features)
