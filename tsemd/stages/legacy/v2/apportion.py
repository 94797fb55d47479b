"""Matching separate pieces to objects, as a transport problem in which each object's area is its mass."""

from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Region, Window, floats
from tsemd.graph.stage import Each, Stage
from tsemd.stages.legacy.v2.crowd import Crowd
from tsemd.stages.legacy.v2.fit import Claim
from tsemd.stages.transport_solver import TransportSolver

_GRID_AREA = 300  # Of the smallest object, on the grid where pieces are found.
_MOST_PIXELS = 40_000
_RIM = np.float32(1.2)  # Grid pixels round a piece that count as part of it.
_REFUSED = np.float32(20)  # Taken from a score or from evidence, it outweighs all else.


class Apportion(Stage):
    """Bar an object from a piece that is full without it, when there is room for it in another.

    A piece is a connected part of what any of some neighbours takes for itself. Pixel by pixel, nothing
    stops two ids from riding on one body after a meeting while the other body swims off with none.
    """

    least: float = Field(default=0.35, ge=0, description="Smallest piece, as a share of the smallest object.")
    reach: float = Field(
        default=1.2, ge=0, description="Furthest that an object goes to a piece, in roots of its area."
    )
    toehold: float = Field(
        default=0.35, ge=0, le=1, description="With this share of its area in a piece, an object stays on it."
    )

    def __call__(self, claim: Each[Claim], crowd: Each[Crowd]) -> Each[Claim]:
        answers = dict(claim)
        for group in _groups({id: crowd[id].near for id, own in claim.items() if own.whole is not None}):
            answers |= zip(group, self._apportioned([claim[id] for id in group]), strict=True)
        return answers

    def _apportioned(self, claims: list[Claim]) -> list[Claim]:
        grid = _grid(claims)
        masses = np.array([one.area * (one.window.step / grid.step) ** 2 for one in claims])
        wanted = np.max([grid.sample(one.evidence, one.window.inverse, outside=-1) for one in claims], axis=0)
        _, labels = cv2.connectedComponents((wanted > 0).view(np.uint8))
        sizes = np.bincount(labels.ravel())
        large = 1 + np.flatnonzero(sizes[1:] > self.least * masses.min())
        if len(large) < 2:
            return claims
        bodies = floats([_body(one, grid) for one in claims]).reshape(len(claims), -1)
        distances = np.array(
            [cv2.distanceTransform((labels != piece).view(np.uint8), cv2.DIST_L2, 3) for piece in large]
        )
        way = bodies @ distances.reshape(len(large), -1).T / np.maximum(bodies.sum(axis=1), 1)[:, None]
        flow = transported(masses, sizes[large], way / np.sqrt(masses)[:, None], self.reach)
        elsewhere, others = flow.sum(axis=1, keepdims=True) - flow, flow.sum(axis=0) - flow
        barred = (flow < self.toehold * masses[:, None]) & (elsewhere > masses[:, None] / 2)
        barred &= others > sizes[large] / 2
        return [
            _barred(one, Region(grid, distances[pieces].min(axis=0) - _RIM)) if pieces.any() else one
            for one, pieces in zip(claims, barred, strict=True)
        ]


def transported(masses: np.ndarray, rooms: np.ndarray, way: np.ndarray, reach: float) -> np.ndarray:
    """How much of each object goes to each piece. Mass that would have to go beyond `reach` is hidden."""
    cost = np.pad(way**2, ((0, 1), (0, 1)))
    cost[:-1, -1] = reach**2
    plan = TransportSolver().solve(np.r_[masses, rooms.sum()], np.r_[rooms, masses.sum()], cost).plan
    assert plan
    return plan.flow[:-1, :-1]


def _groups(near: dict[int, tuple[int, ...]]) -> Iterator[list[int]]:
    """Those that are linked by a chain of neighbours, where there are at least two."""
    left = set(near)
    while left:
        group = [min(left)]
        left -= set(group)
        for id in group:
            group += (joined := sorted(left.intersection(near[id])))
            left -= set(joined)
        if len(group) > 1:
            yield group


def _grid(claims: list[Claim]) -> Window:
    corners = np.concatenate([one.window.to_frame(np.array([(0, 0), one.window.shape])) for one in claims])
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    least = min(one.area * one.window.step**2 for one in claims)
    step = float(np.sqrt(max(least / _GRID_AREA, size.prod() / _MOST_PIXELS)))
    rows, columns = (size / step + 1).astype(int).tolist()
    return Window(float(low[0]), float(low[1]), step, (rows, columns))


def _body(claim: Claim, grid: Window) -> np.ndarray:
    assert claim.whole is not None
    return grid.sample(claim.whole, claim.window.inverse, outside=1) < 0


def _barred(claim: Claim, pieces: Region) -> Claim:
    assert claim.score is not None
    refusal = _REFUSED * (pieces.on(claim.window) < 0)
    return replace(claim, evidence=claim.evidence - refusal, score=claim.score - refusal)
