"""CP decomposition by alternating least squares (eq. 1-3)."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

# A pull toward the last iterate keeps the solve well posed on flat or low-rank data. Unlike a pull
# toward zero it cannot raise the error.
_DAMPING = 1e-7


def decompose(tensor: np.ndarray, rank: int, sweeps: int, tolerance: float = 1e-5) -> list[np.ndarray]:
    """Factors whose columns' outer products sum to about `tensor`. All but the first have unit columns."""
    previous = np.inf
    for _, factors in zip(range(sweeps), iterate(tensor, rank), strict=False):
        current = error(tensor, factors)
        if current >= previous * (1 - tolerance):
            break
        previous = current
    return factors


def iterate(tensor: np.ndarray, rank: int) -> Iterator[list[np.ndarray]]:
    """The factors after each sweep."""
    unfoldings = [np.moveaxis(tensor, mode, 0).reshape(size, -1) for mode, size in enumerate(tensor.shape)]
    factors = _start(unfoldings, rank)
    while True:
        for mode, unfolding in enumerate(unfoldings):
            others = factors[:mode] + factors[mode + 1 :]
            products = gram(others)
            damping = _DAMPING * np.trace(products) + 1e-30
            target = unfolding @ khatri_rao(others) + damping * factors[mode]
            factors[mode] = np.linalg.solve(products + damping * np.eye(rank), target.T).T
        factors = _normalise(factors)
        yield list(factors)


def error(tensor: np.ndarray, factors: list[np.ndarray]) -> float:
    return float(np.linalg.norm(tensor.reshape(len(tensor), -1) - factors[0] @ khatri_rao(factors[1:]).T))


def khatri_rao(factors: list[np.ndarray]) -> np.ndarray:
    """Column-wise Kronecker product, in the order of a C-style unfolding."""
    return reduce(lambda a, b: (a[:, None] * b[None]).reshape(-1, a.shape[1]), factors)


def gram(factors: list[np.ndarray]) -> np.ndarray:
    """The Gram matrix of the Khatri-Rao product, without forming the product."""
    return np.prod([factor.T @ factor for factor in factors], axis=0)


def _start(unfoldings: list[np.ndarray], rank: int) -> list[np.ndarray]:
    """Leading singular vectors of each short mode, filled out with seeded noise."""
    random = np.random.default_rng(0)
    factors = [np.zeros((len(unfoldings[0]), rank))]
    for unfolding in unfoldings[1:]:
        leading = np.linalg.eigh(unfolding @ unfolding.T)[1][:, ::-1]
        factors.append(np.hstack([leading, random.normal(size=(len(unfolding), rank))])[:, :rank])
    return _normalise(factors)


def _normalise(factors: list[np.ndarray]) -> list[np.ndarray]:
    lengths = [np.maximum(np.linalg.norm(factor, axis=0), 1e-30) for factor in factors[1:]]
    units = [factor / length for factor, length in zip(factors[1:], lengths, strict=True)]
    return [factors[0] * np.prod(lengths, axis=0), *units]
