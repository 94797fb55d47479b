"""Giving the objects of a clip's masks the same ids on every frame, as a tracker does with its prompts."""

from pathlib import Path

import numpy as np

from tsemd.prompts.masks import Key, Labelled, read_mask, same_colour


class Numbering:
    """Colours and shades are numbered as they first appear in the true masks."""

    def __init__(self) -> None:
        self._ids: dict[Key, int] = {}
        self._black_is_background = False

    def of_truth(self, path: Path) -> np.ndarray:
        # Once a clip is known to be drawn on black, an object that fills a frame's border changes nothing.
        found = read_mask(path, trust_zero=self._black_is_background)
        self._black_is_background |= found.is_on_black
        for key in sorted(found.keys.values(), key=lambda key: not isinstance(key, int)):
            if self._known(key) is None:
                free = next(id for id in range(1, 256) if id not in self._ids.values())
                self._ids[key] = key if isinstance(key, int) and key not in self._ids.values() else free
        return self._numbered(found)

    def of_result(self, path: Path) -> np.ndarray:
        return self._numbered(read_mask(path, trust_zero=self._black_is_background))

    def _known(self, key: Key) -> int | None:
        if key in self._ids:
            return self._ids[key]
        # A shade that is alone on a frame reads as a number, or as no name at all if it is white.
        shade = "#ffffff" if key is None else f"#{f'{key:02x}' * 3}" if isinstance(key, int) else key
        exact = self._ids.get(shade) or (self._ids.get(None) if key == "#ffffff" else None)
        if exact or isinstance(key, int):
            return exact
        alike = (id for name, id in self._ids.items() if isinstance(name, str) and same_colour(name, shade))
        return next(alike, None)

    def _numbered(self, found: Labelled) -> np.ndarray:
        table = np.zeros(256, np.uint8)
        for label, key in found.keys.items():
            is_the_only = key is None and len(self._ids) == 1
            table[label] = (
                self._known(key)
                or (key if isinstance(key, int) else 0)
                or (is_the_only and min(self._ids.values()))
            )
        return table[found.labels]
