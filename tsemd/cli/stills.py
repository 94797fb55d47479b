"""tsemd segment and tsemd frame."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from tsemd.cli.common import load_pipeline
from tsemd.core.errors import InputError
from tsemd.io.atomic import write_png
from tsemd.io.footage.source import Footage
from tsemd.jobs.ownership import is_same_file
from tsemd.jobs.taps import TapWriter
from tsemd.tracking.segmenter import Segmenter, make_hints, read_image


def _check_out(options: Namespace, *inputs: Path | None) -> None:
    if options.out.suffix.lower() != ".png" or options.out.is_dir():
        raise InputError(f"{options.out}: --out must be a .png file")
    if any(is_same_file(options.out, path) for path in inputs if path):
        raise InputError(f"{options.out} is an input; choose another --out")
    if options.out.exists() and not options.overwrite:
        raise InputError(f"{options.out} exists; add --overwrite, or choose another --out")


def segment(options: Namespace) -> None:
    _check_out(options, options.image, options.mask, options.scribbles)
    pipeline = load_pipeline(options.pipeline, options)
    taps = TapWriter(pipeline, options.tap)
    segmenter, image = Segmenter(taps.pipeline, taps.needed), read_image(options.image)
    mask, tapped = segmenter(
        image,
        *make_hints(
            image.shape[:2], options.box, options.mask, options.scribbles, options.click, options.avoid
        ),
    )
    taps.check_nothing_in_the_way(options.out.parent / "taps", options.out.stem, options.overwrite)
    write_png(options.out, mask * np.uint8(255))
    taps.write(options.out.parent / "taps", Path(options.out.stem), tapped)
    print(f"Wrote {options.out}: {np.count_nonzero(mask):,} pixels are the object")


def frame(options: Namespace) -> None:
    footage = Footage(options.video)
    _check_out(options, *footage.reader.paths)
    chosen = footage.frame(options.at)
    write_png(options.out, chosen.image)
    print(f"Wrote frame {chosen.index} to {options.out}")
