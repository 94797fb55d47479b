"""Remake the stage reference and the pictures, which come from the demo."""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Page, sync_playwright

from tsemd import Prompt, Tracker
from tsemd.footage import demo
from tsemd.render.overlay import draw_outlines
from tsemd.render.taps import as_picture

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
    Image.fromarray(strip[:, :-4]).save(HERE / name, optimize=True)


def two_regions() -> None:
    frames, masks = zip(*demo.render("clutter"), strict=True)
    pictures = []
    for name, taps in (("tensor_sift_emd", []), ("two_region_emd", ["contrast"])):
        *_, result = Tracker(name, taps=taps).track(frames, Prompt(masks[0]), stop=38)
        pictures.append(draw_outlines(frames[result.index], result.labels))
    pictures.append(as_picture(result.taps["contrast"], "Force"))
    save_strip("two-regions.png", [*map(Image.fromarray, pictures)], 200)


def app() -> None:
    with tempfile.TemporaryDirectory() as out, sync_playwright() as playwright:
        command = [sys.executable, "-m", "tsemd", "app", "--out", out, "--port", "0", "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1280, "height": 760})
                page.goto(server.stdout.readline().split()[-1])
                track_the_demo(page)
                Image.open(io.BytesIO(page.screenshot())).save(HERE / "app.png", optimize=True)
            finally:
                server.kill()


def track_the_demo(page: Page) -> None:
    page.wait_for_selector("#view[data-frame='0']")
    box = page.locator("#view").bounding_box()
    left, top, width, _ = map(float, page.get_attribute("#view", "data-place").split())
    for x, y in ((85, 120), (60, 100), (112, 135), (70, 145), (105, 100)):
        page.mouse.click(box["x"] + left + x * width / 360, box["y"] + top + y * width / 360)
    page.fill("#objects input", "cat's eye")
    page.keyboard.press("Enter")
    page.click("#track")
    page.wait_for_selector("#export:enabled", timeout=120_000)
    page.fill("#frame", "37")
    page.keyboard.press("Enter")
    page.wait_for_selector("#view[data-frame='37']")
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)  # For the timeline.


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
    two_regions()
    app()
    inside()
