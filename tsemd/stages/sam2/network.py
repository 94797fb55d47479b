"""The network as a value, and a window of a frame as it sees it."""

import hashlib
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np
from pydantic import Field

from tsemd.core.values import Pyramid, Region, Window, floats
from tsemd.graph.sharing import once
from tsemd.graph.stage import Stage
from tsemd.stages.sam2.model import Model, model_of
from tsemd.stages.sam2.positions import Shape
from tsemd.stages.sam2.runtime import provider
from tsemd.stages.sam2.weights import DEFAULT_WEIGHTS, identity_of

_KEPT_BYTES = 48 << 20  # Of encodings. That of a whole frame takes up to 16 MB.
_BYTES_PER_PIXEL = 16
_LOADING = threading.Lock()


@dataclass(frozen=True)
class Network:
    weights: str
    size: int
    precision: str

    @property
    def model(self) -> Model:
        with _LOADING:
            return model_of(self.weights, self.precision, provider())


class Sam2(Stage):
    """Name the SAM 2.1 that other stages run. It loads once in each process."""

    uses_all_cores = True

    weights: str = Field(default=DEFAULT_WEIGHTS, description="A name on Hugging Face, or a folder.")
    size: int = Field(
        default=448,
        ge=64,
        le=2048,
        multiple_of=32,
        description="Side that a window is scaled to. 1024 is native, and multiples of 224 waste no padding.",
    )
    precision: Literal["auto", "int8", "float32"] = Field(
        default="auto", description="auto is int8 on the CPU."
    )

    def __call__(self) -> Network:
        return Network(self.weights, self.size, self.precision)

    def _resources(self) -> dict[str, str]:
        _ = self().model
        return identity_of(self.weights)


@dataclass(frozen=True)
class Embedding:
    """A `window` of the frame's own pixels, stretched to the network's `shape` and encoded."""

    network: Network
    window: Window
    levels: tuple[np.ndarray, ...]

    @property
    def shape(self) -> Shape:
        return self.network.size, self.network.size

    def mask_of(self, region: Region) -> np.ndarray:
        """From 0 to 1, on the stretched picture."""
        return resized(floats(region.on(self.window) < 0), self.shape)

    def points_of(self, points: np.ndarray) -> np.ndarray:
        """From (row, column) in the frame to (x, y) on the stretched picture."""
        inside = points - (self.window.top, self.window.left) + 0.5
        return (inside * self.shape / self.window.shape - 0.5)[:, ::-1]

    def region_of(self, logits: np.ndarray) -> Region:
        """Its level set is minus the logits, on a grid that is fine enough to hold them."""
        window = self.window
        step = max(float(np.min(np.divide(window.shape, logits.shape))) / 2, 1)
        rows, columns = (int(np.ceil(side / step)) for side in window.shape)
        down, across = step * np.divide(logits.shape, window.shape)
        to_logits = np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2]])
        grid = Window(window.top + (step - 1) / 2, window.left + (step - 1) / 2, step, (rows, columns))
        return Region(grid, Window(0, 0, 1, grid.shape).sample(floats(-logits), to_logits))


def resized(array: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    for axis in (0, 1):  # One may shrink while the other grows.
        size = (array.shape[1], shape[0]) if axis == 0 else (shape[1], shape[0])
        shrinks = array.shape[axis] > shape[axis]
        array = cv2.resize(array, size, interpolation=cv2.INTER_AREA if shrinks else cv2.INTER_LINEAR)
    return array


class Sam2Encode(Stage):
    """Run the image encoder on a `window`, or on the whole frame.

    The latest results are kept by their pixels, so that objects and clicks on one frame share them.
    """

    def __call__(self, network: Network, pyramid: Pyramid, window: Window | None = None) -> Embedding:
        window = window or Window(0, 0, 1.0, pyramid.shape)
        image = resized(pyramid.crop(window), (network.size, network.size))
        return Embedding(network, window, _RECENT.encoded(network.model, image))


class _Encodings:
    """Whoever asks for a picture that is being encoded waits for it. Other pictures go on side by side."""

    def __init__(self) -> None:
        self._kept: OrderedDict[Hashable, tuple[int, Callable[[], tuple[np.ndarray, ...]]]] = OrderedDict()
        self._lock = threading.Lock()

    def encoded(self, model: Model, image: np.ndarray) -> tuple[np.ndarray, ...]:
        key = model, image.shape, hashlib.sha256(image.data).digest()
        with self._lock:
            _, levels = self._kept.setdefault(
                key, (_BYTES_PER_PIXEL * image[..., 0].size, once(lambda: model.encode(image)))
            )
            self._kept.move_to_end(key)
            while len(self._kept) > 1 and sum(size for size, _ in self._kept.values()) > _KEPT_BYTES:
                self._kept.popitem(last=False)
        return levels()


_RECENT = _Encodings()
