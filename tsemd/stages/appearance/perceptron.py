"""A small perceptron with two hidden layers, trained by Adam on the logistic loss.

Each pass is one compiled call. As a string of small NumPy calls, it would keep other objects' threads
waiting for the GIL.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.linalg  # noqa: F401  (Numba multiplies with its BLAS, which must be loaded to be limited)

from tsemd.core.compiled import compiled, compiled_finite
from tsemd.core.values import belief

_DECAY = 0.01
_AVERAGING = 0.15
_CHUNK = 256  # Pixels at a time, so that the hidden layers stay in the cache.


class Layer(NamedTuple):
    """Views of one vector of parameters."""

    weights: np.ndarray
    bias: np.ndarray


@dataclass(frozen=True)
class Perceptron:
    sizes: tuple[int, ...]
    parameters: np.ndarray
    moments: np.ndarray
    """Adam's running means of the gradient and of its square."""
    average: np.ndarray
    """A running mean of the parameters. Predictions use it, since the last step's are noisy."""
    steps: int

    @classmethod
    def untrained(cls, sizes: tuple[int, ...], random: np.random.Generator) -> "Perceptron":
        parameters = np.zeros(sum((inputs + 1) * outputs for inputs, outputs in pairwise(sizes)), np.float32)
        for weights, _ in _layers(parameters, sizes):
            weights[:] = random.normal(0, np.sqrt(2 / weights.shape[1]), weights.shape)
        return cls(sizes, parameters, np.zeros((2, len(parameters)), np.float32), parameters.copy(), 0)

    def logits(
        self, inputs: np.ndarray, mean: np.ndarray, scale: np.ndarray, columns: np.ndarray | None = None
    ) -> np.ndarray:
        """One for each of the `columns` of `inputs`, or for all, standardised as (inputs - mean) * scale."""
        parameters = self.average.copy()
        weights, bias = _layers(parameters, self.sizes)[0]
        weights *= scale
        bias -= weights @ mean
        chosen = np.arange(inputs.shape[1]) if columns is None else columns
        return _logits(parameters, self.sizes, np.ascontiguousarray(inputs), chosen.astype(np.uint32))

    def trained(self, batches: Iterable[tuple[np.ndarray, np.ndarray]], rate: float) -> "Perceptron":
        """A copy after one step on each batch of (standardised inputs as columns, labels)."""
        parameters, moments, steps = self.parameters.copy(), self.moments.copy(), self.steps
        average = self.average.copy()
        for inputs, labels in batches:
            steps += 1
            _adam(parameters, gradient(parameters, self.sizes, inputs, labels), moments, steps, rate)
            average += _AVERAGING * (parameters - average)
        return Perceptron(self.sizes, parameters, moments, average, steps)


def gradient(
    parameters: np.ndarray, sizes: tuple[int, ...], inputs: np.ndarray, labels: np.ndarray
) -> np.ndarray:
    """Of the mean logistic loss, by backpropagation."""
    inputs = np.asfortranarray(inputs)  # Numba's products want no gaps between the examples.
    first, second, logits = _forward(parameters, sizes, inputs)
    error = (belief(logits) - labels) / len(labels)
    return _backward(parameters, sizes, inputs, first, second, error)


@compiled
def _logits(
    parameters: np.ndarray, sizes: tuple[int, ...], inputs: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    result, chunk = np.empty(len(columns), inputs.dtype), np.zeros((len(inputs), _CHUNK), inputs.dtype)
    for start in range(0, len(columns), _CHUNK):
        chosen, found = columns[start : start + _CHUNK], result[start:]
        for feature in range(len(inputs)):
            source, target = inputs[feature], chunk[feature]
            for i in range(len(chosen)):
                target[i] = source[chosen[i]]
        logits = _forward(parameters, sizes, chunk)[2]
        for i in range(len(chosen)):  # Numba's own slice assignment is slow to compile and to run.
            found[i] = logits[i]
    return result


@compiled
def _layers(parameters: np.ndarray, sizes: tuple[int, ...]) -> tuple[Layer, Layer, Layer]:
    first, rest = _split(parameters, sizes[0], sizes[1])
    second, rest = _split(rest, sizes[1], sizes[2])
    return first, second, _split(rest, sizes[2], sizes[3])[0]


@compiled
def _split(parameters: np.ndarray, inputs: int, outputs: int) -> tuple[Layer, np.ndarray]:
    """A layer, and the parameters after it."""
    middle, end = inputs * outputs, (inputs + 1) * outputs
    return Layer(parameters[:middle].reshape(outputs, inputs), parameters[middle:end]), parameters[end:]


@compiled
def _forward(
    parameters: np.ndarray, sizes: tuple[int, ...], inputs: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The two hidden layers' values, and the logits."""
    layers = _layers(parameters, sizes)
    first = _hidden(layers[0], inputs)
    second = _hidden(layers[1], first)
    return first, second, np.dot(layers[2].weights[0], second) + layers[2].bias[0]


@compiled
def _backward(
    parameters: np.ndarray,
    sizes: tuple[int, ...],
    inputs: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    error: np.ndarray,
) -> np.ndarray:
    result, ones = np.empty_like(parameters), np.ones_like(error)
    layers, slopes = _layers(parameters, sizes), _layers(result, sizes)
    np.dot(second, error, slopes[2].weights[0])
    slopes[2].bias[0] = np.dot(error, ones)

    error_second = _gated(np.dot(layers[2].weights.T, error.reshape(1, -1)), second)
    np.dot(error_second, first.T, slopes[1].weights)
    np.dot(error_second, ones, slopes[1].bias)

    error_first = _gated(np.dot(layers[1].weights.T, error_second), first)
    np.dot(error_first, inputs.T, slopes[0].weights)
    np.dot(error_first, ones, slopes[0].bias)
    return result


@compiled_finite
def _hidden(layer: Layer, inputs: np.ndarray) -> np.ndarray:
    values = np.dot(layer.weights, inputs)
    for unit in range(values.shape[0]):
        offset = layer.bias[unit]
        for i in range(values.shape[1]):
            values[unit, i] = max(values[unit, i] + offset, np.float32(0))
    return values


@compiled_finite
def _gated(error: np.ndarray, activation: np.ndarray) -> np.ndarray:
    for unit in range(error.shape[0]):
        for i in range(error.shape[1]):
            error[unit, i] = error[unit, i] if activation[unit, i] > 0 else np.float32(0)
    return error


@compiled_finite
def _adam(parameters: np.ndarray, slope: np.ndarray, moments: np.ndarray, step: int, rate: float) -> None:
    size = rate * np.sqrt(1 - 0.99**step) / (1 - 0.9**step)
    for i in range(len(parameters)):
        # The small constants keep dead units clear of denormal numbers, which are slow.
        moments[0, i] = 0.9 * moments[0, i] + 0.1 * slope[i] + 1e-20
        moments[1, i] = 0.99 * moments[1, i] + 0.01 * slope[i] * slope[i] + 1e-20
        parameters[i] -= (
            size * moments[0, i] / (np.sqrt(moments[1, i]) + 1e-8) + rate * _DECAY * parameters[i]
        )
