"""Remake the references, and with --pictures the pictures too. Those need chromium."""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from examples import pictures_made, run_examples
from PIL import Image
from playwright.sync_api import Page, sync_playwright
from references import PAGES

from tsemd import Prompt, Tracker
from tsemd.core.drawing import draw_outlines
from tsemd.footage import demo
from tsemd.stages.showing.pictures import as_picture

HERE = Path(__file__).parent
PICTURES = HERE / "pictures"
RED, GOLD, TAIL = (300, 240), (990, 215), (105, 140)  # The tutorial's clicks.


def tsemd(*arguments: object) -> str:
    return subprocess.check_output([sys.executable, "-m", "tsemd", *map(str, arguments)], text=True)


def save_strip(name: str, pictures: list[Image.Image], height: int) -> None:
    scaled = [
        picture.convert("RGB").resize((picture.width * height // picture.height, height))
        for picture in pictures
    ]
    strip = np.hstack([np.pad(picture, ((0, 0), (0, 4), (0, 0)), constant_values=255) for picture in scaled])
    Image.fromarray(strip[:, :-4]).save(PICTURES / name, optimize=True, quality=88)


def two_regions() -> None:
    frames, masks = zip(*demo.render("clutter"), strict=True)
    pictures = []
    for name, taps in (("tensor_sift_emd", []), ("two_region_emd", ["contrast"])):
        *_, result = Tracker(name, taps=taps).track(frames, Prompt(masks[0]), stop=38)
        pictures.append(draw_outlines(frames[result.index], result.labels))
    pictures.append(as_picture(result.taps["contrast"], "Force"))
    save_strip("two-regions.png", [*map(Image.fromarray, pictures)], 200)


def crossing() -> None:
    frames, prompts = (
        demo.frames("pond"),
        [Prompt(clicks=[RED, TAIL], id=1), Prompt(clicks=[GOLD, (1143, 84)], id=2)],
    )
    results = list(Tracker().track(frames, prompts))
    save_strip("crossing.jpg", [Image.fromarray(results[at].overlay(frames[at])) for at in (4, 31, 54)], 300)


def tutorial() -> None:
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright:
        command = [
            sys.executable,
            "-m",
            "tsemd",
            "app",
            "--pipeline",
            "robust",
            "--port",
            "0",
            "--no-browser",
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=home) as server:
            try:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1280, "height": 760})
                page.set_default_timeout(180_000)
                page.goto(server.stdout.readline().split()[-1])
                follow_the_tutorial(page)
            finally:
                server.kill()


def follow_the_tutorial(page: Page) -> None:
    def go_to(frame: int) -> None:
        page.fill("#frame", str(frame))
        page.keyboard.press("Enter")
        page.wait_for_selector(f"#view[data-frame='{frame}']")

    def click(x: int, y: int) -> None:
        box, (left, top, width, _) = (
            page.locator("#view").bounding_box(),
            map(float, page.get_attribute("#view", "data-place").split()),
        )
        page.mouse.click(box["x"] + left + x * width / 1280, box["y"] + top + y * width / 1280)
        page.wait_for_selector("body:not(.busy)")

    def track() -> None:
        page.click("#track")
        page.wait_for_selector("#export:enabled")

    def save(name: str) -> None:
        page.mouse.move(0, 0)
        page.wait_for_timeout(1500)  # For the timeline.
        Image.open(io.BytesIO(page.screenshot())).convert("RGB").save(
            PICTURES / name, optimize=True, quality=85
        )

    page.wait_for_selector("#view[data-frame='0']")
    click(*RED)
    page.click("#add")
    click(*GOLD)
    save("tutorial-marked.jpg")
    track()
    go_to(32)
    save("app.jpg")
    go_to(0)
    page.keyboard.press("1")
    click(*TAIL)
    track()
    go_to(50)
    save("tutorial-corrected.jpg")
    page.click("#export")
    page.locator("#exports").screenshot(path=PICTURES / "tutorial-export.png")


def gallery() -> None:
    for page in (HERE / "gallery").glob("*.md"):
        with tempfile.TemporaryDirectory() as folder:
            run_examples(page, Path(folder))
            for picture in pictures_made(page, Path(folder)):
                shutil.copy(picture, PICTURES)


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
    for name, text in PAGES.items():
        (HERE / name).write_text(text(), encoding="utf-8")
    for make in (crossing, tutorial, gallery, two_regions, inside) if "--pictures" in sys.argv else ():
        make()
