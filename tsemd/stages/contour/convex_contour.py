"""The best outline for some evidence, by the convex relaxation of the level-set energy."""

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.compiled import compiled_finite
from tsemd.core.values import Evidence, Image, LevelSet, check_same_grid, floats
from tsemd.graph.stage import Stage


class ConvexContour(Stage):
    """Minimise  sum(g |grad u|) - sum(evidence u)  over 0 <= u <= 1, and return phi = 1/2 - u.

    g is the cost of a unit of outline, and is low on the `image`'s edges. The energy is convex and
    thresholding its minimiser gives the best mask, so parts may split, merge and open holes freely.
    """

    smoothness: float = Field(
        default=15.0, ge=0, description="Cost of outline in a flat area. Raise it to lose thin parts."
    )
    edge_cost: float = Field(default=0.05, ge=0, le=1, description="Share of that cost on a strong edge.")
    faint: float = Field(
        default=0.1, gt=0, description="Squared step of colour, over its mean, that counts as half an edge."
    )
    iterations: int = Field(default=60, ge=1, le=10**5, description="Primal-dual steps.")

    def __call__(self, evidence: Evidence, image: Image) -> LevelSet:
        check_same_grid(evidence, image)
        down, across = self.edge_weights(image)
        # The steps' product is fixed by stability. This split of it converges fastest.
        return 0.5 - _primal_dual(
            floats(evidence), down, across, self.iterations, 0.35 / max(self.smoothness, 0.1)
        )

    def edge_weights(self, image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost of parting each pixel from the one below it, and from the one to its right."""
        contrast = _contrasts(cv2.cvtColor(image, cv2.COLOR_RGB2LAB))
        # A heavy tail, unlike the usual Gaussian, still tells faint edges from none and strong from fair.
        usual = cv2.mean(contrast.reshape(-1, image.shape[1]))[0]
        flatness = 1 / (1 + contrast / np.float32(self.faint * usual + 1e-6))
        down, across = self.smoothness * (self.edge_cost + (1 - self.edge_cost) * flatness)
        down[-1], across[:, -1] = 0, 0
        return down, across


@compiled_finite
def _contrasts(colour: np.ndarray) -> np.ndarray:
    """The squared step of Lab colour down and across from each pixel, with chroma doubled."""
    rows, columns, _ = colour.shape
    steps = np.zeros((2, rows, columns), np.float32)
    for axis in range(2):
        for r in range(rows - 1 + axis):
            here, there = colour[r].ravel(), colour[r + 1 - axis, axis:].ravel()
            for c in range(columns - axis):
                light = np.float32(here[3 * c]) - np.float32(there[3 * c])
                a = np.float32(here[3 * c + 1]) - np.float32(there[3 * c + 1])
                b = np.float32(here[3 * c + 2]) - np.float32(there[3 * c + 2])
                steps[axis, r, c] = light * light + np.float32(4) * (a * a + b * b)
    return steps


@compiled_finite
def _primal_dual(
    evidence: np.ndarray, down: np.ndarray, across: np.ndarray, iterations: int, step: float
) -> np.ndarray:
    """Chambolle and Pock's algorithm. The duals p and q are flows along the edges, bounded by their costs."""
    rows, columns = evidence.shape
    size = rows * columns
    gain, p_bound, q_bound = evidence.ravel(), down.ravel(), across.ravel()
    zero, one, tau, sigma = np.float32(0), np.float32(1), np.float32(step), np.float32(1 / (8 * step))
    u, ahead = np.zeros(size, np.float32), np.zeros(size + columns, np.float32)
    p_above, q_left = np.zeros(size + columns, np.float32), np.zeros(size + 1, np.float32)
    p, q, below, right = p_above[columns:], q_left[1:], ahead[columns:], ahead[1:]
    for i in range(size):
        u[i] = ahead[i] = one if gain[i] > 0 else zero
    for _ in range(iterations):
        for i in range(size):
            p[i] = min(max(p[i] + sigma * (below[i] - ahead[i]), -p_bound[i]), p_bound[i])
        for i in range(size):
            q[i] = min(max(q[i] + sigma * (right[i] - ahead[i]), -q_bound[i]), q_bound[i])
        for i in range(size):
            new = min(max(u[i] + tau * (gain[i] + p[i] - p_above[i] + q[i] - q_left[i]), zero), one)
            ahead[i], u[i] = new + new - u[i], new
    return u.reshape(rows, columns)
