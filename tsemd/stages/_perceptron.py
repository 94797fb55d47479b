"""A small perceptron with two hidden layers, trained by Adam on the logistic loss."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tsemd.stages._compiled import compiled_finite

_DECAY = 0.01
_AVERAGING = 0.15
_CHUNK = 2048  # Pixels at a time, so that the hidden layers stay in the cache.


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

    def logits(self, inputs: np.ndarray, mean: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """One per column of `inputs`, standardised as (inputs - mean) * scale."""
        (weights, bias), *rest = _layers(self.average, self.sizes)
        layers = [(weights * scale, bias - (weights * scale) @ mean), *rest]
        chunks = range(0, inputs.shape[1], _CHUNK)
        return np.concatenate(
            [_forward(layers, inputs[:, start : start + _CHUNK])[-1][0] for start in chunks]
        )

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
    result = np.empty_like(parameters)
    layers = _layers(parameters, sizes)
    *activations, logits = _forward(layers, inputs)
    error = (0.5 + 0.5 * np.tanh(0.5 * logits) - labels) / len(labels)
    ones = np.ones(len(labels), parameters.dtype)
    for depth, (weight_slope, bias_slope) in reversed(list(enumerate(_layers(result, sizes)))):
        np.matmul(error, activations[depth].T, out=weight_slope)
        np.matmul(error, ones, out=bias_slope)
        if depth:
            error = np.dot(layers[depth][0].T, error)
            _gate(error, activations[depth])
    return result


def _layers(parameters: np.ndarray, sizes: tuple[int, ...]) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each layer's weights and bias, as views."""
    layers, start = [], 0
    for inputs, outputs in pairwise(sizes):
        middle = start + inputs * outputs
        layers.append(
            (parameters[start:middle].reshape(outputs, inputs), parameters[middle : middle + outputs])
        )
        start = middle + outputs
    return layers


def _forward(layers: list[tuple[np.ndarray, np.ndarray]], inputs: np.ndarray) -> list[np.ndarray]:
    activations = [inputs]
    for weights, bias in layers[:-1]:
        activations.append(weights @ activations[-1])
        _rectify(activations[-1], bias)
    weights, bias = layers[-1]
    return [*activations, weights @ activations[-1] + bias]


@compiled_finite
def _rectify(values: np.ndarray, bias: np.ndarray) -> None:
    for unit in range(values.shape[0]):
        offset = bias[unit]
        for i in range(values.shape[1]):
            values[unit, i] = max(values[unit, i] + offset, np.float32(0))


@compiled_finite
def _gate(error: np.ndarray, activation: np.ndarray) -> None:
    for unit in range(error.shape[0]):
        for i in range(error.shape[1]):
            error[unit, i] = error[unit, i] if activation[unit, i] > 0 else np.float32(0)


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
