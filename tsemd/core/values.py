"""The values that flow between stages. Arrays are indexed (row, column)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import cv2
import numpy as np
from numpy.typing import ArrayLike

from tsemd.core import conversions
from tsemd.core.conversions import signed_distance as signed_distance
from tsemd.core.result import Outline
from tsemd.core.result import Status as Status

Image = Annotated[np.ndarray, "Image", conversions.as_image]
"""RGB bytes, (rows, columns, 3)."""
AnyImage = Annotated[np.ndarray, "Image", conversions.as_picture]
"""The same port, for a stage that works on grey and on any depth as they are."""
Mask = Annotated[np.ndarray, "Mask", conversions.as_mask]
"""True on the object."""
Wells = Annotated[np.ndarray, "Wells"]
"""The separate parts of an arena, numbered from 1, and 0 outside it."""
Hints = Annotated[np.ndarray, "Hints", conversions.as_hints]
"""A prompt to segment from: 2 is surely object, 1 probably, 0 unknown, -1 probably not, -2 surely not."""
LevelSet = Annotated[np.ndarray, "LevelSet", conversions.as_level_set]
"""phi: negative inside the outline and positive outside."""
Features = Annotated[np.ndarray, "Features", conversions.as_features]
"""A vector at each pixel, (rows, columns, K)."""
Force = Annotated[np.ndarray, "Force", conversions.as_field]
"""What it costs to add each pixel to the region. The outline retreats where this is positive."""
Evidence = Annotated[np.ndarray, "Evidence", conversions.as_field]
"""Log-odds at each pixel. Positive favours the object."""
Trust = Annotated[np.ndarray, "Trust", conversions.as_field]
"""How far a measurement can be believed at each pixel, from 0 to 1."""
Flow = Annotated[np.ndarray, "Flow", conversions.as_flow]
"""A displacement at each pixel, (rows, columns, 2), as (down, right)."""
Duals = Annotated[np.ndarray, "Duals", conversions.as_vector]
"""The cost of moving one unit of mass into each bin, up to a constant."""

LEAST_SIDE = 32  # Optical flow and the feature filters need this many window pixels.
OUTWARD = np.array([[-1], [1]])  # The way that each of a box's two corners moves as the box grows.


def floats(array: ArrayLike) -> np.ndarray:
    """The one layout that the compiled loops take. Arrays already in it are not copied."""
    return np.ascontiguousarray(array, dtype=np.float32)


def check_same_grid(*arrays: np.ndarray) -> None:
    """Compiled loops do not check their indices."""
    for array in arrays:
        if array.shape[:2] != arrays[0].shape[:2]:
            raise ValueError(
                f"the inputs must be on one grid, but are {arrays[0].shape[:2]} and {array.shape[:2]}"
            )


def grey(image: np.ndarray) -> np.ndarray:
    if image.ndim == 2:
        return image
    return cv2.cvtColor(image if image.dtype == np.uint8 else floats(image), cv2.COLOR_RGB2GRAY)


def blur(array: np.ndarray, sigma: float, out: np.ndarray | None = None) -> np.ndarray:
    return cv2.GaussianBlur(array, (2 * round(2.5 * sigma) + 1,) * 2, sigma, out) if sigma else array


def grid_of(shape: tuple[int, ...]) -> np.ndarray:
    """Each pixel's own (x, y)."""
    grid = np.empty((*shape[:2], 2), np.float32)
    grid[..., 0] = np.arange(shape[1], dtype=np.float32)
    grid[..., 1] = np.arange(shape[0], dtype=np.float32)[:, None]
    return grid


def belief(evidence: np.ndarray) -> np.ndarray:
    """The logistic function, in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * evidence)


def _span(low: float, high: float, size: int) -> slice:
    """The indices below `size` that take in `low` to `high`. There is always at least one."""
    first = min(max(math.floor(low), 0), size - 1)
    return slice(first, max(min(math.ceil(high) + 1, size), first + 1))


@dataclass(frozen=True)
class Window:
    """A grid laid over the frame: its pixel (r, c) is at (top + r * step, left + c * step)."""

    top: float
    left: float
    step: float
    shape: tuple[int, int]

    @property
    def matrix(self) -> np.ndarray:
        """Window to frame coordinates, as (x, y, 1), the way OpenCV takes it."""
        return np.array([[self.step, 0, self.left], [0, self.step, self.top], [0, 0, 1]])

    @property
    def inverse(self) -> np.ndarray:
        """Frame to window coordinates."""
        zoom = 1 / self.step
        return np.array([[zoom, 0, -self.left * zoom], [0, zoom, -self.top * zoom], [0, 0, 1]])

    @classmethod
    def over(cls, shape: tuple[int, int], step: float) -> "Window":
        """A grid over the whole of a frame of this shape."""
        rows, columns = (max(round(size / step), LEAST_SIDE) for size in shape)
        return cls(float(step - 1) / 2, float(step - 1) / 2, float(step), (rows, columns))

    @classmethod
    def covering(cls, low: np.ndarray, high: np.ndarray, shape: tuple[int, int]) -> "Window":
        """The frame's own pixels from `low` to `high`, as far as a frame of this shape has them."""
        rows, columns = (_span(low[axis], high[axis], shape[axis]) for axis in (0, 1))
        return cls(rows.start, columns.start, 1.0, (rows.stop - rows.start, columns.stop - columns.start))

    def to_frame(self, points: np.ndarray) -> np.ndarray:
        return points * self.step + (self.top, self.left)

    def is_part_of(self, shape: tuple[int, int]) -> bool:
        """Whether its pixels are the very pixels of a frame of this shape."""
        is_aligned = self.step == 1 and self.top == int(self.top) and self.left == int(self.left)
        return (
            is_aligned
            and 0 <= self.top <= shape[0] - self.shape[0]
            and 0 <= self.left <= shape[1] - self.shape[1]
        )

    def overlaps(self, other: "Window") -> bool:
        return all(
            one.top <= two.top + two.shape[0] * two.step and one.left <= two.left + two.shape[1] * two.step
            for one, two in ((self, other), (other, self))
        )

    def part(self, corners: np.ndarray) -> tuple[tuple[slice, slice], "Window"]:
        """The rows and columns that take in a box of the frame, and the grid of those alone."""
        (top, left), (bottom, right) = ((corners - (self.top, self.left)) / self.step).tolist()
        rows, columns = _span(top, bottom, self.shape[0]), _span(left, right, self.shape[1])
        top, left = self.top + rows.start * self.step, self.left + columns.start * self.step
        shape = rows.stop - rows.start, columns.stop - columns.start
        return (rows, columns), Window(top, left, self.step, shape)

    def shifted(self, offset: ArrayLike) -> "Window":
        down, right = np.asarray(offset, dtype=float)
        return Window(float(self.top + down), float(self.left + right), self.step, self.shape)

    def sample(self, array: np.ndarray, to_array: np.ndarray, outside: float | None = None) -> np.ndarray:
        """Interpolate `array` on this grid. `to_array` takes frame coordinates to the array's."""
        return cv2.warpAffine(
            array,
            to_array[:2] @ self.matrix,
            self.shape[::-1],
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE if outside is None else cv2.BORDER_CONSTANT,
            borderValue=outside or 0,
        )

    def cut(self, array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """This window of an array of any depth and stride, which covers a whole frame of this shape."""
        down, across = np.divide(array.shape[:2], shape[:2])
        to_array = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2]])
        groups = (np.atleast_3d(array)[..., k : k + 4] for k in range(0, np.atleast_3d(array).shape[2], 4))
        return np.dstack([self.sample(floats(group), to_array) for group in groups])


@dataclass(frozen=True)
class Region:
    """An object's shape: a level set on a window of the frame."""

    window: Window
    phi: LevelSet

    @classmethod
    def of(cls, outline: Outline) -> "Region":
        phi = np.pad(floats(outline.phi), 1, constant_values=1)
        return cls(Window(outline.top - 1, outline.left - 1, 1.0, (phi.shape[0], phi.shape[1])), phi)

    @cached_property
    def area(self) -> float:
        """In frame pixels."""
        return float(np.count_nonzero(self.phi < 0) * self.window.step**2)

    @cached_property
    def _bounds(self) -> np.ndarray:
        left, top, width, height = cv2.boundingRect((self.phi < 0).view(np.uint8))
        return self.window.to_frame(np.array([[top, left], [top + height - 1, left + width - 1]]))

    @cached_property
    def _padded(self) -> tuple[LevelSet, np.ndarray, float]:
        """The level set with a border, the map onto that from the frame, and a value for beyond it."""
        origin = self.window.shifted((-self.window.step, -self.window.step))
        padded = cv2.copyMakeBorder(self.phi, 1, 1, 1, 1, cv2.BORDER_REPLICATE)
        return padded, origin.inverse, max(float(self.phi.max()), 1.0)

    def bounds(self, room: float = 0) -> np.ndarray:
        """The first and last (row, column) covered, in the frame, with some `room` on each side."""
        return self._bounds + OUTWARD * room if room else self._bounds.copy()

    @property
    def centre(self) -> np.ndarray:
        """Of its bounds."""
        return (self._bounds[0] + self._bounds[1]) / 2

    def box(self, step: float, room: float = 0) -> Window:
        """A grid that just covers it, with some `room` on each side."""
        low, high = self.bounds(room)
        rows, columns = ((high - low) / step + 1).astype(int).tolist()
        return Window(low[0], low[1], step, (rows, columns))

    def shifted(self, offset: ArrayLike) -> "Region":
        return Region(self.window.shifted(offset), self.phi)

    def at_full_size(self, shape: tuple[int, int]) -> "Region":
        """The same region on the pixels of a frame of this shape."""
        if self.window.is_part_of(shape):
            return self
        low, high = self.bounds(2 * self.window.step)
        window = Window.covering(low, high, shape)
        return Region(window, self.on(window))

    def on(self, window: Window) -> LevelSet:
        """The level set on another grid. What this one does not cover is outside."""
        return window.sample(*self._padded)


@dataclass(frozen=True)
class Pyramid:
    """An image, then copies of half the size, a quarter, and so on."""

    levels: tuple[np.ndarray, ...]

    @classmethod
    def of(cls, image: np.ndarray) -> "Pyramid":
        levels = [image]
        while min(levels[-1].shape[:2]) > 40:
            rows, columns = (size // 2 for size in levels[-1].shape[:2])
            even = levels[-1][: 2 * rows, : 2 * columns]
            levels.append(cv2.resize(even, (columns, rows), interpolation=cv2.INTER_AREA))
        return cls(tuple(levels))

    @classmethod
    def _converted(cls, value: ArrayLike) -> "Pyramid":
        return cls.of(conversions.as_image(value))

    @property
    def shape(self) -> tuple[int, int]:
        return self.levels[0].shape[0], self.levels[0].shape[1]

    def crop(self, window: Window, motion: np.ndarray | None = None) -> np.ndarray:
        """Sample the level nearest the window's scale, so the cost is the window's and not the frame's.

        `motion` is a 3x3 map of (x, y, 1) that is applied to the window first.
        """
        if motion is None and window.is_part_of(self.shape):
            top, left, (rows, columns) = int(window.top), int(window.left), window.shape
            return self.levels[0][top : top + rows, left : left + columns].copy()
        level = min(max(math.floor(math.log2(window.step) + 0.35), 0), len(self.levels) - 1)
        shrink = 0.5**level
        to_level = np.array([[shrink, 0, (shrink - 1) / 2], [0, shrink, (shrink - 1) / 2], [0, 0, 1]])
        return window.sample(self.levels[level], to_level if motion is None else to_level @ motion)
