"""What a user does on the page, in a real browser."""

import base64
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import expect

expect.set_options(timeout=90_000)  # The first run ever compiles.


def opened(browser, server, frame=0):
    page = browser.new_page()
    page.problems = []
    page.on("pageerror", lambda error: page.problems.append(error))
    page.on(
        "console", lambda message: page.problems.extend([message.text] * ("Content Security" in message.text))
    )
    page.goto(server.address)
    on_frame(page, frame)
    return page


def on_frame(page, index):
    expect(page.locator("#view")).to_have_attribute("data-frame", str(index))


def place(page, x, y):
    box = page.locator("#view").bounding_box()
    left, top, width, height = map(float, page.locator("#view").get_attribute("data-place").split())
    return box["x"] + left + (x + 0.5) * width / 160, box["y"] + top + (y + 0.5) * height / 96


def settled(page):
    expect(page.locator("body")).not_to_have_class("busy")


def click(page, x, y, button="left"):
    page.mouse.click(*place(page, x, y), button=button)
    settled(page)


def drag(page, *points):
    page.mouse.move(*place(page, *points[0]))
    page.mouse.down()
    for point in points[1:]:
        page.mouse.move(*place(page, *point), steps=3)
    page.mouse.up()
    settled(page)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
        settled(page)


def track(page):
    page.click("#track")
    expect(page.locator("#export")).to_be_enabled()


def saved(index, folder="out"):
    return np.asarray(Image.open(f"{folder}/masks/{index:05d}.png"))


def drop(page, *paths):
    files = [[Path(path).name, base64.b64encode(Path(path).read_bytes()).decode()] for path in paths]
    script = """(files) => {
        const dataTransfer = new DataTransfer();
        for (const [name, text] of files)
            dataTransfer.items.add(new File([Uint8Array.from(atob(text), (c) => c.charCodeAt(0))], name));
        dispatchEvent(new DragEvent("drop", { dataTransfer }));
    }"""
    page.evaluate(script, files)


def held_back(page, pattern):
    """Requests wait until the function that this returns is called."""
    routes, is_open = [], []
    page.route(pattern, lambda route: route.continue_() if is_open else routes.append(route))

    def release():
        is_open.append(True)
        for route in routes:
            route.continue_()

    return release


def go_to(page, index):
    page.fill("#frame", str(index))
    page.keyboard.press("Enter")
    on_frame(page, index)


def chosen(page):
    return page.locator("#objects li[aria-current=true] .swatch")
