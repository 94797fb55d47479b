"""In a real browser: all that matters shows on the page, slips do no harm, and work is found again."""

import json
import zipfile
from itertools import combinations
from pathlib import Path

import cv2
import numpy as np
import pytest
import support
from browsing import chosen, click, drag, drop, go_to, on_frame, opened, place, press, saved, settled, track
from playwright.sync_api import expect

from tsemd.footage.source import Footage

FRAMES, LABELS = support.two_objects(14)


@pytest.fixture
def page(browser, serve):
    support.save_pictures("clip", FRAMES)
    yield (page := opened(browser, serve("clip", "--out", "out", "--pipeline", "fast")))
    assert page.problems == [] and " --" not in " ".join(page.locator("main, aside").all_inner_texts())


def mark_both(page):
    drag(page, (19, 12), (52, 45))
    press(page, "a")
    drag(page, (106, 56), (135, 85))


def record(folder="out"):
    return json.loads(Path(folder, "run.json").read_text())


def test_questions_are_asked_and_settled_on_the_page(page):
    page.click("#rate")
    page.keyboard.type("fast")
    press(page, "Enter")
    expect(page.locator(".question .problem")).to_contain_text("Give a number")
    page.keyboard.type("12,5")
    press(page, "Enter")
    expect(page.locator("#rate")).to_contain_text("12.5 frames a second")

    page.click("[data-tool=ruler]")
    drag(page, (10, 80), (110, 80))
    page.keyboard.type("5")
    press(page, "Enter")
    expect(page.locator(".question .problem")).to_contain_text("a length with its unit")
    page.keyboard.type("5 cm")
    press(page, "Enter")
    expect(page.locator("#pixel")).to_have_text("A pixel is 0.05cm")

    page.click("#find")
    page.keyboard.type("5")
    press(page, "Enter")
    expect(page.locator("#finding-problem")).to_contain_text("5 animals cannot be found")
    expect(page.locator("#finding-picture")).to_be_visible()
    assert "find.png" not in page.inner_text("#finding") and "--" not in page.inner_text("#finding")
    page.click("#arena")
    drag(page, (2, 2), (157, 50))
    page.click("#arena-done")
    page.keyboard.type("1")
    press(page, "Enter")
    expect(page.locator("#notice")).to_contain_text("Found 1 animal.")
    track(page)
    assert support.iou(saved(13) == 1, LABELS[13] == 1) > 0.85


def test_an_import_can_be_checked_and_made_again(page):
    rows = [
        f"{t},{','.join(map(str, cv2.boundingRect(np.uint8(LABELS[t] == id))))},{score},{name}"
        for t in range(4, 10)
        for id, score, name in ((1, 0.9, "ball"), (2, 0.5, "mat"))
    ]
    Path("boxes.csv").write_text("\n".join(["frame,x,y,w,h,score,class", *rows]))
    drop(page, "boxes.csv")
    expect(page.locator(".question")).to_contain_text("boxes.csv")
    assert "tsemd-" not in page.inner_text(".question")
    page.get_by_text("They count from 0").click()
    expect(page.locator("#understood")).to_contain_text("Used 12 of 12 boxes, for 2 objects")
    on_frame(page, 4)
    expect(page.locator("#view")).to_have_attribute("data-boxes", "2")
    expect(page.locator("#objects .category")).to_have_text(["ball", "mat"])
    page.fill("#least", "0.7")
    press(page, "Enter")
    expect(page.locator("#objects .category")).to_have_text(["ball"])


def test_a_hundred_objects_can_be_filtered(page):
    rows = [f"{k // 10 + 1},{k + 1},{1 + 15 * (k % 10)},20,12,12,1,{1 + 2 * (k == 70)},1" for k in range(100)]
    Path("truth.txt").write_text("\n".join(rows))
    drop(page, "truth.txt")
    expect(page.locator("#objects-title")).to_have_text("100 objects")
    press(page, "Escape")
    page.check("#only-here")
    expect(page.locator("#objects li:visible")).to_have_count(10)
    page.uncheck("#only-here")
    page.fill("#filter", "car")
    expect(page.locator("#objects li:visible .swatch")).to_have_text(["1", "71"])
    page.locator("#objects li:visible").last.click()
    page.get_by_label("Go to object 71").click()
    on_frame(page, 7)


def test_exports_keep_their_options_and_blur_is_reviewed_first(page):
    mark_both(page)
    track(page)
    page.click("#export")
    page.fill("#feather", "2")
    press(page, "Tab")
    page.select_option("#blur-who", "others")
    page.locator("#blur-ids input").nth(1).check()
    downloads = []
    page.on("download", lambda one: downloads.append(one))
    with page.expect_download():
        page.dblclick("[data-kind=alpha]")
    assert zipfile.ZipFile(downloads[0].path()).namelist() == ["1 object 1.mov", "2 object 2.mov"]
    with page.expect_download():
        page.click("[data-kind=table]")
    assert [one.suggested_filename for one in downloads] == ["clip-alpha.zip", "clip-track.csv"]
    with page.expect_response("**/blurred/0") as preview:
        page.click("[data-kind=blur]")
    expect(page.locator("#view")).to_have_attribute("data-blurred", "true")
    assert not Path("out/blur.mp4").exists()
    with page.expect_download():
        page.click("#review-save")
    data = page.request.get(preview.value.url, headers=preview.value.request.headers).body()
    shown = cv2.imdecode(np.frombuffer(data, np.uint8), 1)[..., ::-1]
    for picture in (shown, Footage("out/blur.mp4").frame(0).image):
        detail = cv2.Laplacian(picture.mean(axis=2), -1)
        assert 3 * detail[20:36, 27:43].std() < detail[62:78, 112:128].std()
    page.reload()
    page.click("#export")
    expect(page.locator("#feather")).to_have_value("2")
    expect(page.locator("#command")).to_contain_text("--export alpha,blur --feather 2 --blur 1")
    press(page, "Escape", "1")
    page.get_by_label("Remove object 1").click()
    expect(page.locator("#objects li")).to_have_count(1)
    page.click("#projects")
    page.click("#demo")
    expect(page.locator("#notes")).to_contain_text("blur.mp4 is not written again")


def test_slips_are_harmless(page):
    mark_both(page)
    page.locator("#objects li").first.click()
    press(page, "b", "c")
    expect(chosen(page)).to_have_text("1")
    expect(page.locator("#objects input").first).to_have_value("object 1")
    page.dblclick("#track")
    expect(page.locator("#export")).to_be_enabled()

    page.click("#frame")
    page.keyboard.type("9")
    press(page, "Escape")
    on_frame(page, 0)
    page.click("#frame")
    page.keyboard.type("9")
    press(page, "Enter")
    on_frame(page, 9)
    press(page, "s", "ArrowDown", "Enter")
    expect(page.locator("#notice")).to_contain_text("Swapped object 1 and object 2")
    press(page, "Control+z", "a")

    x, y = place(page, 62, 13)
    page.mouse.dblclick(x, y - 18)  # On the tag of object 1.
    settled(page)
    expect(chosen(page)).to_have_text("3")
    press(page, "Control+z")
    assert not (saved(9) == 3).any(), "the two clicks were one edit"
    drag(page, (140, 10), (142, 12))
    assert 0 < (saved(9) == 3).sum() <= 9, "a small drag is a box"


def test_what_changed_outlasts_a_rename_and_a_restart_and_typing_outlasts_a_reload(browser, serve):
    support.save_pictures("clip", FRAMES)
    page = opened(browser, server := serve("clip", "--out", "out", "--pipeline", "fast"))
    click(page, 35, 28)
    track(page)
    go_to(page, 6)
    press(page, "h")
    track(page)
    press(page, "r")
    page.keyboard.type("Rex")
    page.reload()
    expect(page.locator("#objects input")).to_have_value("Rex")
    expect(page.locator("#compare")).to_be_enabled()
    server.process.kill()
    server.process.wait()
    expect(opened(browser, serve("out")).locator("#compare")).to_be_enabled()


def test_a_project_asks_for_its_moved_clip_and_can_be_renamed_and_removed(browser, serve, cli):
    support.save_video("clip.mp4", FRAMES)
    cli("run", "fast", "--video", "clip.mp4", "--click", "35,28", "--out", "run")
    support.save_video("other.mp4", FRAMES[:5])
    Path("away").mkdir()
    moved = Path("clip.mp4").rename("away/renamed.mp4")
    Path("run/mine.txt").write_text("my notes")
    (page := browser.new_page()).goto(serve().address)
    for file in ("other.mp4", moved):
        page.click("#cards .card")
        with page.expect_file_chooser() as chooser:
            page.get_by_text("Choose its video").click()
        chooser.value.set_files(file)
        if file != moved:
            expect(page.locator("#error")).to_contain_text("other.mp4 is not the footage")
    expect(page.locator("#objects li")).to_have_count(1)
    assert Path(record("run")["path"]).exists()
    for _ in range(2):
        page.click("#projects")
        page.click("#demo")
        expect(page.locator("#title")).to_have_text("Demo")
    drop(page, moved)
    expect(page.locator("#title")).to_have_text("clip.mp4")
    page.click("#projects")
    expect(page.locator("#cards li")).to_have_count(2)
    page.locator("#cards li", has_text="clip.mp4").get_by_text("Rename").click()
    page.keyboard.type("<b>Trial")
    page.keyboard.press("Enter")
    for title in ("<b>Trial", "Demo"):
        page.locator("#cards li", has_text=title).get_by_text("Remove").click()
        page.locator(".question").get_by_role("button", name="Remove").click()
        expect(page.locator("#news")).to_contain_text(f"Removed {title}")
    assert sorted(path.as_posix() for path in Path().rglob("*.*")) == [
        "away/renamed.mp4",
        "other.mp4",
        "run/mine.txt",
    ]


@pytest.mark.parametrize("width", [800, 1024])
def test_no_control_is_hidden_or_overlaps_another(page, width):
    page.set_viewport_size({"width": width, "height": 640})
    mark_both(page)
    press(page, "b")
    boxes = [
        one.bounding_box()
        for one in page.locator("button:visible, input:visible, #title, #hint, #view").all()
    ]
    corners = np.array(
        [(one["x"], one["y"], one["x"] + one["width"], one["y"] + one["height"]) for one in boxes]
    )
    assert len(corners) > 30 and corners.min() >= 0 and (corners[:, 2:] <= (width, 640)).all()
    for first, second in combinations(corners, 2):
        assert (np.minimum(first[2:], second[2:]) - np.maximum(first[:2], second[:2])).min() <= 1.5
