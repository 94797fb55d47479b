"""How well each stretch on which an animal is alone fits each animal's look, as learned from the clip."""

import numpy as np
from scipy.linalg import eigh

_DEGREE = 4  # Of the polynomial by which a look depends on the place.
_TAILS = 6.0  # Degrees of freedom of Student's t, since an animal does take odd postures.
_FLOOR = 1e-3  # Of each feature's variance. It keeps those that repeat one another from counting.


def without_place(looks: np.ndarray, places: np.ndarray, tracklets: np.ndarray) -> np.ndarray:
    """Take out what the light and the lens do, which shows in how a look changes within a tracklet."""
    x, y = ((places - places.mean(axis=0)) / (np.ptp(places) + 1)).T
    terms = np.transpose([x**i * y**j for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)][1:])
    terms /= terms.std(axis=0) + 1e-9
    moves, changes = (one - _means(one, tracklets)[tracklets] for one in (terms, looks))
    effects = np.linalg.solve(moves.T @ moves + 100 * np.eye(terms.shape[1]), moves.T @ changes)
    looks = looks - terms @ effects
    return (looks - looks.mean(axis=0)) / (looks.std(axis=0) + 1e-6)


def _means(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    sums = np.transpose([np.bincount(groups, column) for column in values.T])
    return sums / np.maximum(np.bincount(groups), 1)[:, None]


class Likeness:
    """Linear discriminant analysis, with a normal prior on each animal's mean.

    Frames that are near in time say much the same, so a tracklet counts as one sample for every `span`.
    """

    def __init__(self, looks: np.ndarray, tracklets: np.ndarray, span: float) -> None:
        self._means, self._frames = _means(looks, tracklets), np.bincount(tracklets)
        self._samples = np.sqrt(1 + (self._frames / span) ** 1.5) - 0.8 * np.exp(-self._frames / 3)
        self._within = looks - self._means[tracklets]
        self._within = self._within.T @ self._within / len(looks) + _FLOOR * np.eye(looks.shape[1])

    def scores(self, animals: np.ndarray, count: int) -> np.ndarray:
        """Log-likelihoods by tracklet and animal, given each tracklet's animal, or -1 where that is open.

        A tracklet is left out of its own animal's mean, or a mistake would vouch for itself.
        """
        members = animals[:, None] == np.arange(count)
        weights = members * self._samples[:, None]
        totals = weights.sum(axis=0)
        centres = weights.T @ self._means / np.maximum(totals, 1e-9)[:, None]
        misses, frames = self._means - centres[animals], self._frames * (animals >= 0)
        within = self._within + (misses.T * frames) @ misses / frames.sum()
        middle = centres.mean(axis=0)
        spreads, axes = eigh((centres - middle).T @ (centres - middle) / max(count - 1, 1), within)
        spreads = np.maximum(spreads - np.mean(1 / np.maximum(totals, 1)), 1e-6)
        own = (self._means - middle) @ axes
        sums = (weights.T @ own)[None] - weights[..., None] * own[:, None]
        precisions = (totals - weights)[..., None] + 1 / spreads
        variances = 1 / precisions + 1 / self._samples[:, None, None]
        squares = np.square(own[:, None] - sums / precisions) / variances
        return -((_TAILS + 1) * np.log1p(squares / _TAILS) + np.log(variances)).sum(axis=2) / 2
