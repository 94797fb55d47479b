"""Remake the stage reference and the pictures, which come from the demo."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from tsemd import Prompt, Tracker
from tsemd.io.results.overlay import draw_outlines
from tsemd.jobs import demo

HERE = Path(__file__).parent
HEADING = """# Stage reference

This is the output of `tsemd stages`. [Writing a stage](writing-a-stage.md) lists the types.

"""


def tsemd(*arguments: object) -> str:
    return subprocess.check_output([sys.executable, "-m", "tsemd", *map(str, arguments)], text=True)


def save_strip(name: str, pictures: list[Image.Image], height: int) -> None:
    scaled = [
        picture.convert("RGB").resize((picture.width * height // picture.height, height))
        for picture in pictures
    ]
    strip = np.hstack([np.pad(picture, ((0, 0), (0, 4), (0, 0)), constant_values=255) for picture in scaled])
    Image.fromarray(strip[:, :-4]).quantize(255).save(HERE / name, optimize=True)


def outlines() -> None:
    pictures = []
    for scene in demo.SCENES:
        frames, masks = zip(*demo.render(scene), strict=True)
        *_, result = Tracker().track(frames, Prompt(masks[0]), stop=38)
        pictures.append(Image.fromarray(draw_outlines(frames[result.index], result.labels)))
    save_strip("demo.png", pictures, 170)


def inside() -> None:
    ports = ["view.image", "features.features", "force", "phi", "match.cost"]
    with tempfile.TemporaryDirectory() as out:
        tsemd(
            "run",
            "tensor_sift_emd",
            "--scene",
            "grey",
            "--frames",
            ":3",
            "--out",
            out,
            *(f"--tap={port}" for port in ports),
        )
        save_strip(
            "inside.png", [Image.open(Path(out, "taps", port, "1", "00002.png")) for port in ports], 200
        )


if __name__ == "__main__":
    (HERE / "stages.md").write_text(HEADING + tsemd("stages"))
    outlines()
    inside()
