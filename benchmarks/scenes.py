"""Make clips of look-alikes with exact true masks: scenes.py DATA OUT

DATA is in DAVIS layout, and so is each of the three sets that are written to OUT.

pairs    A copy of each clip's object, from another moment and sometimes mirrored or resized, meets it.
lone     The same frames with only the real object marked.
shoals   Drawn swimmers that are all the same, and bend, dart and cross in a tank.
"""

import sys
import zlib
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from common import load

from tsemd.batch.manifest import davis_entries
from tsemd.storage.atomic import write_png

LENGTH = 36
Pair = tuple[np.ndarray, np.ndarray]

# Where the copy is beside the object, in units of their size, as time goes from -1 to 1.
COURSES = {
    "bounce": lambda t: (0.45 + 0.8 * abs(t), 0.1),
    "arc": lambda t: (1.2 * t, 0.45 * np.cos(1.6 * t) - 0.15),
    "linger": lambda t: (1.3 * t**3 + 0.15 * t, -0.25),
    "diagonal": lambda t: (1.1 * t, 0.5 * t + 0.2),
    "weave": lambda t: (1.2 * t, 0.2 * np.sin(5 * t) + 0.1),
}


def centre(mask: np.ndarray) -> np.ndarray:
    return np.argwhere(mask).mean(axis=0)[::-1]


def meeting(frames: list[np.ndarray], masks: list[np.ndarray], seed: int) -> Iterator[Pair]:
    random = np.random.default_rng(seed)
    course = list(COURSES.values())[random.integers(len(COURSES))]
    scale, mirror, in_front = random.uniform(0.8, 1.15), random.choice([-1, 1]), random.random() < 0.5
    size = np.median([cv2.boundingRect(mask.view(np.uint8))[2:] for mask in masks], axis=0)
    rows, columns = masks[0].shape
    toward_middle = np.sign(columns / 2 - centre(masks[0])[0]) * np.sign(course(-1)[0])
    for index in range(LENGTH):
        other = len(frames) - 1 - index
        place = centre(masks[index]) + size * course(2 * index / (LENGTH - 1) - 1) * (toward_middle, 1)
        linear = np.diag([mirror * scale, scale])
        move = np.c_[linear, place - linear @ centre(masks[other])]
        cover = cv2.warpAffine(masks[other].astype(np.float32), move, (columns, rows)) * (
            in_front | ~masks[index]
        )
        copy = cv2.warpAffine(frames[other], move, (columns, rows))
        image = cv2.blendLinear(copy, frames[index], cover, 1 - cover)
        yield image, np.where(cover > 0.5, 2, masks[index]).astype(np.uint8)


def shoal(seed: int, count: int, length: float, frames: int = 80) -> Iterator[Pair]:
    random, shape, fine = np.random.default_rng(seed), np.array([240, 320]), 4
    tank = 150 + 250 * cv2.GaussianBlur(random.normal(size=shape), (0, 0), 8)
    grid = np.array([((k // 4 + 1) / 3, (k % 4 + 1) / 5) for k in range(count)])
    place, heading = grid * shape, random.uniform(0, 2 * np.pi, count)
    turn, speed, along = np.zeros(count), np.full(count, 0.08 * length), np.linspace(0, 1, 24)
    for time in range(frames):
        labels = np.zeros(fine * shape, np.uint8)
        for k in range(count):
            bend = heading[k] - 3 * turn[k] * along + 0.4 * along * np.sin(1.1 * time + k)
            spine = place[k] - np.cumsum(np.c_[np.sin(bend), np.cos(bend)], axis=0) * length / len(along)
            for point, radius in zip(spine, 0.12 * length * (1 - 0.75 * along), strict=True):
                cv2.circle(labels, np.int32(fine * point[::-1]), round(fine * radius), k + 1, -1)
        dark = cv2.resize(np.float32(labels > 0), shape[::-1], interpolation=cv2.INTER_AREA)
        image = tank * (1 - 0.7 * dark) + random.normal(0, 2, shape)
        yield (
            np.dstack([np.clip(image, 0, 255).astype(np.uint8)] * 3),
            labels[fine // 2 :: fine, fine // 2 :: fine],
        )
        inward = np.arctan2(*(shape / 2 - place).T) - heading
        outside = (np.abs(place / shape - 0.5) > 0.27).any(axis=1)
        turn = 0.7 * turn + random.normal(0, 0.05, count) + 0.08 * outside * np.sign(np.sin(inward))
        speed = 0.85 * speed + length * (0.01 + 0.15 * (random.random(count) < 0.05))
        heading = heading + turn
        place = place + speed[:, None] * np.c_[np.sin(heading), np.cos(heading)]


def write(root: Path, name: str, pairs: list[Pair]) -> None:
    for index, (image, labels) in enumerate(pairs):
        (root / "JPEGImages" / name).mkdir(parents=True, exist_ok=True)
        cv2.imwrite(str(root / "JPEGImages" / name / f"{index:05d}.jpg"), image[..., ::-1])
        write_png(
            root / "Annotations" / name / f"{index:05d}.png", np.ascontiguousarray(labels), palette=True
        )


def main(data: Path, out: Path) -> None:
    for clip in davis_entries(data):
        frames, masks = load(clip, 60)
        widest = max(cv2.boundingRect(mask.view(np.uint8))[2] for mask in masks)
        if len(frames) >= LENGTH and all(mask.any() for mask in masks) and widest < 0.45 * masks[0].shape[1]:
            pairs = list(meeting(frames, masks, zlib.crc32(clip.name.encode())))
            if min(np.count_nonzero(pairs[0][1] == id) for id in (1, 2)) > 0.4 * masks[0].sum():
                write(out / "pairs", clip.name, pairs)
                write(out / "lone", clip.name, [(image, np.uint8(labels == 1)) for image, labels in pairs])
    for seed, (count, length) in enumerate([(4, 60), (6, 40), (8, 28), (5, 50)]):
        write(out / "shoals", f"{count}-of-{length}", list(shoal(seed, count, length)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:3]))
