"""The user's journeys, in a real browser."""

import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import support
from browsing import (
    chosen,
    click,
    drag,
    drop,
    go_to,
    held_back,
    on_frame,
    opened,
    place,
    press,
    saved,
    settled,
    track,
)
from playwright.sync_api import expect

from tsemd.project.journal.steps import Journal
from tsemd.project.store.database import Database

FRAMES, LABELS = support.two_objects(14)


def test_mark_track_correct_reload_and_export(browser, serve):
    support.save_video("clip.mp4", FRAMES, options={"crf": "8"})
    server = serve("clip.mp4", "--out", "out")
    page = opened(browser, server)
    assert "token" not in page.url
    click(page, 35, 28)
    press(page, "a")
    drag(page, (106, 56), (135, 85))
    name = "<img src=x onerror=alert(1)> ü"
    press(page, "r")
    page.keyboard.insert_text(name)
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


@pytest.fixture
def page(browser, serve):
    support.save_video("clip.mp4", FRAMES, options={"crf": "8"})
    yield (page := opened(browser, serve("clip.mp4", "--out", "out", "--pipeline", "fast")))
    assert page.problems == []


def prompts(folder="out"):
    with closing(Database(Path(folder, "project.sqlite"))) as database:
        return sorted(Journal(database).revision.prompts)


def test_the_page_never_lies(page):
    release = held_back(page, "**/edit")
    page.mouse.click(*place(page, 35, 28))
    page.keyboard.press("a")
    page.mouse.click(*place(page, 120, 70))
    release()
    settled(page)
    assert (saved(0)[28, 35], saved(0)[70, 120]) == (1, 2), "edits apply in the order made"

    release = held_back(page, "**/frames/13")
    page.keyboard.press("End")
    expect(page.locator("#badge")).to_have_text("Loading frame 13…")
    expect(page.locator("#frame")).to_have_value("0")
    click(page, 35, 28)
    release()
    on_frame(page, 13)
    page.fill("#frame", "5")
    click(page, 35, 28)
    on_frame(page, 5)
    assert prompts() == [(1, 0), (2, 0)], "no mark lands on a frame that is not both shown and numbered"

    page.route("**/edit", lambda route: route.abort(), times=1)
    click(page, 105, 70)
    press(page, "m")
    expect(page.locator("#badge")).to_contain_text("Masks are hidden")
    press(page, "m")
    track(page)
    expect(page.locator("#error")).to_contain_text("Your click on frame 5 was lost")

    go_to(page, 6)
    press(page, "Escape", "1", "b")
    drag(page, (53, 28), (100, 20))
    expect(page.locator("#hint")).to_contain_text("unfinished")
    track(page)
    expect(page.locator("#hint")).to_contain_text("changed; hold D")
    go_to(page, 6)
    after = page.locator("#view").screenshot()
    with page.expect_response("**/masks/6?before") as before:
        page.keyboard.down("d")
    expect(page.locator("#badge")).to_contain_text("Before")
    runs = np.reshape(before.value.json(), (-1, 3))
    assert (
        saved(6)[20, 100],
        any(start <= 20 * 160 + 100 < start + length for start, length, _ in runs),
    ) == (1, False)
    assert page.locator("#view").screenshot() != after


def test_objects_are_handled_on_the_picture(page):
    drag(page, (19, 12), (52, 45))
    press(page, "a")
    x, y = place(page, 120, 70)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 19, y + 3)  # A slip.
    page.mouse.up()
    track(page)
    assert support.iou(saved(13) == 2, LABELS[13] == 2) > 0.85

    go_to(page, 8)
    press(page, "v")
    x, y = place(page, 59, 13)
    page.mouse.click(x, y - 18)  # Its tag.
    expect(chosen(page)).to_have_text("1")
    page.reload()
    on_frame(page, 8)
    page.locator("#objects li").nth(1).dblclick()
    page.keyboard.type("a mat")
    page.click("#swap")
    click(page, 59, 28)
    expect(page.locator("#notice")).to_have_text("Swapped a mat and object 1 from frame 8 on")
    assert page.locator("#objects li").count() == 2
    page.locator("#objects li").nth(0).dblclick()
    page.keyboard.type("no")
    press(page, "Escape")
    expect(page.locator("#objects input").nth(0)).to_have_value("object 1")
    go_to(page, 11)
    press(page, "g")
    expect(page.locator("#objects .status").nth(0)).to_have_text("ended")
    page.click("#export")
    page.click("[data-kind=mot]")
    settled(page)
    assert (saved(7)[28, 56], saved(9)[28, 62], saved(9)[70, 93], saved(12)[70, 84]) == (1, 2, 1, 0)

    press(page, "Escape", "Home", "2", "Control+z")
    on_frame(page, 11)
    expect(page.locator("#notice")).to_have_text("Undid ending object 1 on frame 11")
    expect(chosen(page)).to_have_text("1")
    page.get_by_label("Remove object 1").dblclick(delay=300)
    settled(page)
    assert page.locator("#objects li").count() == 1


def test_work_is_found_again(browser, serve):
    support.save_video("mine.mp4", FRAMES, options={"crf": "8"})
    support.save_pictures("frames", FRAMES[:3])
    Path("junk.mp4").write_bytes(bytes(999))
    page = opened(browser, server := serve())
    expect(page.locator("#hint")).to_contain_text("drop a video")
    for path, words in (
        ("junk.mp4", "junk.mp4: cannot be opened"),
        ("frames/00000.png", "this is one picture"),
    ):
        drop(page, path)
        if path.endswith(".png"):
            page.get_by_text("New footage").click()
        expect(page.locator("#error")).to_contain_text(words)
    drop(page, "mine.mp4")
    expect(page.locator("#title")).to_have_text("mine.mp4")
    expect(page.locator("#notes")).to_contain_text("Demo is kept under Projects")
    on_frame(page, 0)
    page.mouse.move(*place(page, 35, 28))
    page.mouse.wheel(0, -400)
    expect(page.locator("#fit")).to_be_visible()
    click(page, 38, 30)
    assert support.iou(saved(0, "tsemd-results-2") == 1, LABELS[0] == 1) > 0.85
    page.click("#projects")
    expect(page.locator("#cards .card")).to_have_count(2)
    page.set_input_files("#folder", "frames")
    expect(page.locator("#position")).to_contain_text("of 2")

    page.goto(serve().address)
    cards = page.locator("#cards .card")
    expect(cards).to_have_count(3)
    expect(cards.filter(has_text="frames")).to_contain_text("Open in another tsemd")
    expect(cards.filter(has_text="mine.mp4")).to_contain_text("1 object · tracking unfinished")
    expect(cards.filter(has_text="mine.mp4").locator("canvas")).to_have_attribute("width", "160")
    cards.filter(has_text="frames").click()
    expect(page.locator("#error")).to_contain_text("is open in another tsemd")
    cards.filter(has_text="mine.mp4").click()
    expect(page.locator("#objects li")).to_have_count(1)
    assert page.problems == []
    assert server.process.poll() is None


def test_a_part_of_a_long_clip(browser, serve):
    frames = support.scene(300, lambda t: (28, 35 + t % 100))[0]
    for frame in frames[208:211]:
        frame[:50] = support.texture(5, (150, 150, 40))[:50]
    support.save_video("long.mts", frames, options={"crf": "8", "g": "25"})
    page = opened(browser, serve("long.mts", "--out", "out"))
    expect(page.locator("#position")).to_contain_text("of 299")
    for index, key in ((215, "o"), (200, "i")):
        go_to(page, index)
        press(page, key)
    click(page, 35, 28)
    track(page)
    assert [path.stem for path in sorted(Path("out/masks").iterdir())] == [
        f"{t:05d}" for t in range(200, 216)
    ]
    expect(page.locator("#doubt")).to_be_enabled()
    press(page, "Home", "n")
    on_frame(page, 208)
    press(page, "Home", " ")
    on_frame(page, 215)
    expect(page.locator("#play")).to_have_text("Play")
    go_to(page, 220)
    expect(page.locator("#badge")).to_contain_text("Outside the part")

    def view():
        return [*map(float, page.get_attribute("#timeline", "data-view").split())]

    assert view()[1] < 30
    page.hover("#timeline")
    page.mouse.wheel(0, 2000)
    expect(page.locator("#timeline")).to_have_attribute("data-view", "0 300")
    page.mouse.wheel(0, -800)
    expect(page.locator("#timeline")).not_to_have_attribute("data-view", "0 300")
    (start, size), narrow = view(), page.get_attribute("#timeline", "data-view")
    page.mouse.wheel(300, 0)
    expect(page.locator("#timeline")).not_to_have_attribute("data-view", narrow)
    assert view()[0] > start and view()[1] == size


def test_the_tracker_is_chosen_on_the_page(page):
    drag(page, (19, 12), (52, 45))
    track(page)
    page.click("#method")
    page.check("#quick")
    expect(page.locator("#method-note")).to_contain_text("Your marks are kept")
    page.click("#apply")
    expect(page.locator("#method")).to_contain_text("Quick")
    expect(page.locator("#export")).to_be_disabled()
    track(page)
    assert support.iou(saved(13) == 1, LABELS[13] == 1) > 0.85


def test_a_newcomer_is_asked_once_before_the_download(newcomer, browser, serve, clip):
    page = opened(browser, serve("clip", "--out", "out"))
    expect(page.locator("#accurate")).to_be_checked()
    expect(page.locator("#apply")).to_have_text("Download and use")
    page.check("#quick")
    expect(page.locator("#apply")).to_have_text("Use")
    with page.expect_response("**/edit") as answer:
        page.click("#apply")
    assert answer.value.json()["tracker"] == "robust"
    page = opened(browser, serve("clip", "--out", "second"))
    expect(page.locator("#method")).to_contain_text("Quick")
    expect(page.locator("#methods")).to_be_hidden()


def test_find_class_scale_and_import(browser, serve):
    frames, masks = support.scene(20)
    support.save_video("clip.mp4", frames, options={"crf": "8"})
    page = opened(browser, serve("clip.mp4", "--out", "out"))
    page.click("#find")
    press(page, "Enter")
    expect(page.locator("#objects li")).to_have_count(1)
    expect(page.locator("#notice")).to_contain_text("Found 1 animal.")
    page.fill("#class", "<b>ball")
    press(page, "Enter")
    page.click("[data-tool=ruler]")
    drag(page, (10, 80), (110, 80))
    page.keyboard.type("5 centimetres")
    press(page, "Enter")
    Path("det.txt").write_text("20,7,10,5,20,20,1,3,1")
    drop(page, "det.txt")
    expect(page.locator("#understood")).to_contain_text("New object 7 (car)")
    press(page, "Escape")
    track(page)
    assert support.iou(saved(0) == 1, masks[0]) > 0.9 and not page.problems
    row = support.read_rows("out")[0]
    assert (float(row["true_length"]), row["unit"]) == (pytest.approx(32 * 0.05, rel=0.05), "cm")
    assert '"category": "<b>ball"' in Path("out/run.json").read_text()
