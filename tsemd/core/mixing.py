"""Putting any number of channels on one scale, so that neither brightness nor noise makes one count."""

from dataclasses import dataclass

import numpy as np

_LEAST_WEIGHT = 0.05
_AMPLE_CONTRAST = 2.0  # Deviations between object and background, beyond which a channel counts no more.
_SAMPLES = 40_000


@dataclass(frozen=True)
class Mixing:
    """An affine map from channels to components, the strongest first, with a mean variance of one."""

    mean: np.ndarray
    matrix: np.ndarray

    @classmethod
    def of(cls, channels: np.ndarray, most: int, inside: np.ndarray | None = None) -> "Mixing":
        """Each channel is standardised, and weighed by how well neighbouring pixels agree in it.

        Given the pixels `inside` an object, those that set it apart weigh more.
        """
        rows = slice(None, None, 1 + channels[..., 0].size // _SAMPLES)
        values = np.nan_to_num(channels[rows].astype(np.float64), posinf=0, neginf=0)
        mean, deviation = values.mean(axis=(0, 1)), values.std(axis=(0, 1))
        gain = np.divide(1, deviation, np.zeros_like(mean), where=deviation > 1e-9 * np.abs(mean))
        values = (values - mean) * gain
        weights = (values[:, 1:] * values[:, :-1]).sum(axis=(0, 1)) / values[..., 0].size
        if inside is not None and 0 < inside[rows].mean() < 1:
            contrast = np.abs(values[inside[rows]].mean(axis=0) - values[~inside[rows]].mean(axis=0))
            weights = np.maximum(weights, 0.5) * np.minimum(contrast, _AMPLE_CONTRAST) ** 2
        weights = np.maximum(weights / max(weights.max(), 1e-9), _LEAST_WEIGHT)
        points = values.reshape(-1, len(mean)) * weights
        variances, axes = np.linalg.eigh(points.T @ points / len(points))
        variances, axes = variances[::-1][:most], axes[:, ::-1][:, :most]
        axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
        return cls(mean, (gain * weights)[:, None] * axes / np.sqrt(max(variances.mean(), 1e-12)))

    def __call__(self, channels: np.ndarray) -> np.ndarray:
        if channels.shape[-1] != len(self.mean):
            raise ValueError(f"there are {channels.shape[-1]} channels, but at first {len(self.mean)}")
        centred = np.nan_to_num(channels - self.mean, posinf=0, neginf=0)
        return (centred @ self.matrix).astype(np.float32)
