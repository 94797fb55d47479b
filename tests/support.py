"""Small generated footage, shared by the tests."""

import csv
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np
from PIL import Image

ROOT = Path(__file__).parents[1]
SHIPPED = sorted(ROOT.glob("pipelines/*.yaml"))
STORED = ROOT / "tests" / "stored"
SHAPE = (96, 160)


def distance_from(centre, shape=SHAPE):
    rows, columns = np.indices(shape)
    return np.hypot(rows - centre[0], columns - centre[1]).astype(np.float32)


def disc(centre, radius, shape=SHAPE):
    return distance_from(centre, shape) < radius


def texture(seed, colour, shape=SHAPE, contrast=70):
    noise = cv2.GaussianBlur(np.random.default_rng(seed).normal(size=(*shape, 3)), (0, 0), 1.2)
    return np.clip(contrast * noise + colour, 0, 255).astype(np.uint8)


def paint(background, mask, colour, shift=(0, 0)):
    return np.where(mask[..., None], np.roll(texture(1, colour, mask.shape), shift, (0, 1)), background)


def scene(count, path=lambda t: (48, 35 + 3 * t), shape=SHAPE):
    """A red disc moving over a green background: the frames and the true masks."""
    background = texture(0, (70, 130, 90), shape)
    masks = [disc(path(t), 16, shape) for t in range(count)]
    return [paint(background, mask, (200, 70, 60), path(t)) for t, mask in enumerate(masks)], masks


def two_objects(count):
    """A red disc labelled 1 and a blue disc labelled 2: the frames and the true labels."""
    frames, reds = scene(count, lambda t: (28, 35 + 3 * t))
    blues = [disc((70, 120 - 3 * t), 14) for t in range(count)]
    frames = [paint(frames[t], blues[t], (60, 70, 220), (0, -3 * t)) for t in range(count)]
    return frames, [(red + 2 * blue).astype(np.uint8) for red, blue in zip(reds, blues, strict=True)]


def iou(a, b):
    return (a & b).sum() / (a | b).sum()


def save_pictures(folder, frames):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for index, frame in enumerate(frames):
        Image.fromarray(frame * np.uint8(255) if frame.dtype == bool else frame).save(
            folder / f"{index:05d}.png"
        )


def save_mask(path, mask):
    Image.fromarray(mask * np.uint8(255)).save(path)


def save_dataset(root, names, count=6):
    for number, name in enumerate(names):
        frames, masks = scene(count, lambda t, row=30 + 5 * number: (row, 35 + t % 30 * 2))
        save_pictures(Path(root, "JPEGImages", name), frames)
        save_pictures(Path(root, "Annotations", name), masks)


def save_video(
    path, frames, codec="libx264", layout="yuv420p", stamps=None, prepare=None, options=None, muxer=None
):
    """`stamps` are in milliseconds."""
    with av.open(str(path), "w", options=muxer or {}) as container:
        stream = container.add_stream(codec, rate=25, options=options or {})
        coder = stream.codec_context
        (coder.height, coder.width), coder.pix_fmt = frames[0].shape[:2], layout
        if stamps:
            stream.codec_context.time_base = Fraction(1, 1000)
        if prepare:
            prepare(stream)
        for index, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(pixels, format="rgb24" if pixels.ndim == 3 else "gray16le")
            frame.pts, frame.time_base = (
                (stamps[index], Fraction(1, 1000)) if stamps else (index, Fraction(1, 25))
            )
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))


def read_masks(folder):
    return np.array([np.asarray(Image.open(path)) for path in sorted(Path(folder, "masks").iterdir())])


def read_rows(folder):
    with Path(folder, "track.csv").open() as file:
        return list(csv.DictReader(file))


NAMES = {1: '猫 <&"> : #1', 5: "no"}


def awkward_labels():
    """Object 1 is a ring with a separate part, and is absent on frame 3. Object 5 comes on frame 4."""
    shape = (95, 159)
    ring = (disc((48, 40), 24, shape) & ~disc((48, 40), 10, shape)) | disc((30, 85), 9, shape)
    late = disc((70, 130), 12, shape) | disc((62, 142), 7, shape)
    return np.uint8([np.roll(ring, 2 * t, 1) * (t != 3) + 5 * late * (t >= 4) for t in range(6)])


def save_awkward_run(folder):
    """Frames 2 to 5 of those, each given as a prompt, in clip.mp4 with wide pixels and uneven times."""
    from tsemd import Prompt, Results
    from tsemd.cli import main

    def widen(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(4, 3)

    labels, video = awkward_labels(), Path(folder).with_name("clip.mp4")
    frames = [paint(texture(0, (70, 130, 90), one.shape), one > 0, (200, 70, 60)) for one in labels]
    save_video(
        video,
        frames,
        layout="yuv444p",
        stamps=[0, 40, 80, 200, 240, 400],
        prepare=widen,
        options={"crf": "4"},
    )
    main(
        [
            "run",
            "color_emd",
            "--video",
            str(video),
            "--frames",
            "2:",
            "--forward-only",
            "--polygon",
            "5,5 9,5 9,9",
            "--out",
            str(folder),
        ]
    )
    with Results(folder) as results:
        for index in range(2, 6):
            results.prompt(Prompt(labels[index], frame=index))
        for id, name in NAMES.items():
            results.rename(id, name)
        results.track()
    return frames, labels
