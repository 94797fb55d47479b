"""SAM 2, called a part at a time, on NumPy arrays. Its memory is the caller's to keep."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

import cv2
import numpy as np

from tsemd.core.values import floats
from tsemd.stages.sam2 import positions, runtime
from tsemd.stages.sam2.positions import Shape

POINTERS = 15  # The most that are kept, and the age at which one is oldest, as the network was trained.
_STABLE, _NUDGE = 0.98, 0.05  # A stable mask keeps this share of its area when its logits are nudged.


class Model:
    """Pictures may have any sides that 32 divides. Grids of features are (rows, columns, channels)."""

    def __init__(self, weights: str, precision: str, provider: str) -> None:
        self._sessions, self._tables = runtime.load(weights, precision, provider)
        self._of_picture: Callable[[Shape], np.ndarray] = lru_cache(4)(self._picture_positions)
        self._of_grid: Callable[[Shape], np.ndarray] = lru_cache(8)(self._grid_positions)

    def encode(self, image: np.ndarray) -> tuple[np.ndarray, ...]:
        """Features at strides of 4, 8 and 16."""
        return tuple(self._run("encode", image=image, positions=self._of_picture(_shape(image))))

    def attend(
        self, top: np.ndarray, recent: Sequence[np.ndarray], prompts: Sequence[np.ndarray], pointers: Any
    ) -> np.ndarray:
        """The coarsest features, once they have seen the memories.

        `recent` has the newest first. `pointers` are pairs of a pointer and its age in key frames.
        """
        ages, depth, grid = self._tables["ages"], top.shape[2], _shape(top)
        slots = [*((one, ages[-1]) for one in prompts), *zip(recent, ages[:-1], strict=False)]
        slots = [(one[0].transpose(1, 2, 0), age) for one, age in slots]
        narrow = ages.shape[1]
        memory = [one.reshape(-1, narrow) for one, _ in slots] + [
            np.reshape([one for one, _ in pointers], (-1, narrow))
        ]
        places = [positions.sinusoids(grid, narrow) + age for _, age in slots]
        angles = np.outer(
            [age / POINTERS for _, age in pointers], positions.frequencies(depth // 4).repeat(2)
        )
        times = np.c_[np.sin(angles), np.cos(angles)] @ self._tables["pointer_age_matrix"].T
        places.append((times + self._tables["pointer_age_bias"]).repeat(depth // narrow, axis=0))
        # A pointer is nowhere in the picture, so it is not turned.
        unturned = np.broadcast_to(floats([1, 0])[:, None, None], (2, len(memory[-1]), depth // 2))
        cosines, sines = own = positions.rotations(grid, depth)
        turns = np.concatenate([*[own] * len(slots), unturned], 1)
        (seen,) = self._run(
            "attend",
            tokens=top.reshape(1, -1, depth) + 0.1 * positions.sinusoids(grid, depth),
            cosines=cosines,
            sines=sines,
            memory=np.concatenate(memory, dtype=np.float32)[None],
            memory_positions=np.concatenate(places, dtype=np.float32)[None],
            memory_cosines=turns[0],
            memory_sines=turns[1],
        )
        return seen.reshape(top.shape)

    def without_memory(self, top: np.ndarray) -> np.ndarray:
        return top + self._tables["no_memory"]

    def decode(
        self, levels: Sequence[np.ndarray], points: np.ndarray, logits: np.ndarray | None, several: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """For each of one or `several` masks its logits, predicted overlap and pointer; and the object score.

        `points` are rows of x, y and a label: 0 off, 1 on, and 2 and 3 for a box's corners. `logits` are
        those of an earlier mask, at a stride of 4.
        """
        (fine, middle, top), tables, points = levels, self._tables, np.reshape(points, (-1, 3))
        shares = (points[:, :2] + 0.5) / (16 * np.array(top.shape[1::-1]))
        tokens = positions.fourier(shares, tables["point_waves"]) + tables["labels"][points[:, 2].astype(int)]
        masks, overlaps, pointers, score = self._run(
            "decode",
            fine=fine,
            middle=middle,
            top=top,
            points=np.r_[tokens, [tables["no_point"]] * (1 if len(points) else 2)][None],
            positions=self._of_grid(_shape(top)),
            earlier=floats(np.zeros((4, 4)) if logits is None else logits),
            has_earlier=floats([logits is not None]),
        )
        pointers = pointers if score.item() > 0 else np.tile(tables["no_object"], (len(masks), 1))
        is_stable = np.count_nonzero(masks[0] > _NUDGE) >= _STABLE * np.count_nonzero(masks[0] > -_NUDGE)
        chosen = [1, 2, 3] if several else [0 if is_stable else 1 + int(overlaps[1:].argmax())]
        return masks[chosen], overlaps[chosen], pointers[chosen if several else [0]], score.item()

    def as_prompt(self, mask: np.ndarray) -> np.ndarray:
        """A given mask, as `decode` takes one."""
        blocks = floats(mask).reshape(len(mask) // 4, 4, -1, 4)
        return np.einsum("iajb,ab->ij", blocks, self._tables["mask_kernel"]) + self._tables["mask_bias"]

    def memorise(self, top: np.ndarray, belief: np.ndarray) -> np.ndarray:
        """`belief` is from 0 to 1, at full size. A memory is stored as (1, channels, rows, columns)."""
        (memory,) = self._run("memorise", top=top, belief=floats(belief))
        return np.ascontiguousarray(memory.transpose(2, 0, 1)[None], np.float16)

    def _run(self, part: str, **inputs: np.ndarray) -> list[np.ndarray]:
        return self._sessions[part].run(None, inputs)

    def _picture_positions(self, shape: Shape) -> np.ndarray:
        """A coarse table that is stretched over the picture, and a fine one that repeats in each window."""
        size, window = (shape[1] // 4, shape[0] // 4), self._tables["window"]
        planes = np.array(
            [cv2.resize(one, size, interpolation=cv2.INTER_CUBIC) for one in self._tables["background"]]
        )
        return floats(
            (planes + np.tile(window, (size[1] // window.shape[1], size[0] // window.shape[2]))).transpose(
                1, 2, 0
            )
        )

    def _grid_positions(self, shape: Shape) -> np.ndarray:
        return positions.fourier(positions.centres(shape), self._tables["grid_waves"])[None]


model_of = cache(Model)


def _shape(grid: np.ndarray) -> Shape:
    return grid.shape[0], grid.shape[1]
