"""The user's journeys, in a real browser."""

import zipfile
from pathlib import Path

import numpy as np
import support
from PIL import Image
from playwright.sync_api import expect

FRAMES, LABELS = support.two_objects(14)
expect.set_options(timeout=90_000)  # The first run ever compiles.


def opened(browser, server):
    page = browser.new_page()
    page.problems = []
    page.on("pageerror", lambda error: page.problems.append(error))
    page.on(
        "console", lambda message: page.problems.extend([message.text] * ("Content Security" in message.text))
    )
    page.goto(server.address)
    on_frame(page, 0)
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


def test_mark_track_correct_reload_and_export(browser, serve):
    support.save_video("clip.mp4", FRAMES, options={"crf": "8"})
    server = serve("clip.mp4", "--out", "out")
    page = opened(browser, server)
    assert "token" not in page.url
    click(page, 35, 28)
    press(page, "a")
    drag(page, (106, 56), (135, 85))
    name = "<img src=x onerror=alert(1)> ü"
    page.locator("#objects input").nth(1).fill(name)
    press(page, "Enter")
    track(page)
    assert min(support.iou(saved(13) == id, LABELS[13] == id) for id in (1, 2)) > 0.85

    press(page, "Home", *["ArrowRight"] * 6, "1", "b")
    on_frame(page, 6)
    good = saved(6)
    drag(page, (53, 28), (100, 20))
    assert saved(6)[20, 100] == 1
    press(page, "Control+z")
    assert np.array_equal(saved(6), good)
    press(page, "Control+Shift+z", "c")
    click(page, 88, 22, "right")
    assert support.iou(saved(6) == 1, LABELS[6] == 1) > 0.85
    corrected = saved(6)

    other = opened(browser, server)
    page.reload()
    on_frame(page, 6)
    for tab in (page, other):
        expect(tab.locator("#objects input").nth(1)).to_have_value(name)
        assert tab.locator("#objects img").count() == 0
    server.process.kill()
    expect(page.locator("#error")).to_contain_text("does not answer")
    page = opened(browser, serve("out"))
    assert np.array_equal(saved(6), corrected)
    track(page)
    page.click("#export")
    expect(page.locator("#command")).to_contain_text("tsemd-run robust --video")
    with page.expect_download() as download:
        page.click("[data-kind=masks]")
    zipfile.ZipFile(download.value.path()).extractall("downloaded")
    exported = support.read_masks("downloaded")
    assert np.array_equal(exported[6] == 1, corrected == 1)
    assert min(support.iou(exported[t] == id, LABELS[t] == id) for t in range(14) for id in (1, 2)) > 0.8
    assert page.problems == other.problems == []


def test_a_dropped_video_zoom_playing_and_doubts(browser, serve):
    frames = [frame.copy() for frame in FRAMES]
    for frame in frames[8:11]:
        frame[:50] = support.texture(5, (150, 150, 40))[:50]
    support.save_video("mine.mp4", frames, options={"crf": "8"})
    Path("junk.mp4").write_bytes(bytes(999))
    page = opened(browser, serve())
    expect(page.locator("#title")).to_have_text("Demo")
    page.set_input_files("#file", "junk.mp4")
    expect(page.locator("#error")).to_contain_text("junk.mp4: cannot be opened")
    page.set_input_files("#file", "mine.mp4")
    expect(page.locator("#title")).to_have_text("mine.mp4")
    on_frame(page, 0)
    page.mouse.move(*place(page, 35, 28))
    page.mouse.wheel(0, -400)
    expect(page.locator("#fit")).to_be_visible()
    click(page, 38, 30)
    track(page)
    assert support.iou(saved(0, "tsemd-results-2") == 1, LABELS[0] == 1) > 0.85
    expect(page.locator("#doubt")).to_be_enabled()
    press(page, "Home", "n")
    assert 8 <= int(page.input_value("#frame")) <= 11
    press(page, "Home", " ")
    on_frame(page, 13)
    expect(page.locator("#play")).to_have_text("Play")
    assert page.problems == []
