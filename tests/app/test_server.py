import io
import json
import shlex
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
import support
from PIL import Image
from starlette.testclient import TestClient

from tsemd import InputError, Pipeline, Results, Stage
from tsemd.app.edits import _near
from tsemd.app.guard import Guard
from tsemd.app.notes import in_page_words
from tsemd.app.opening import Setup, open_session
from tsemd.app.server import Server
from tsemd.core import limits
from tsemd.measure.crossings import crossings
from tsemd.stages import Clicks, FrameSource, Hints, Mask
from tsemd.stages.sam2 import weights

ROOT = "http://127.0.0.1:9"
FRAMES, MASKS = support.scene(40, lambda t: (48, 30 + 2 * t))


class Page:
    def __init__(self, source, out=None, setup=None):
        self.server = Server(open_session(source, out and Path(out), None, setup or Setup()))
        self.app = Guard(self.server.app, "secret", 9)
        self.client = TestClient(self.app, ROOT)
        self.client.get("/?token=secret")
        self.api = f"/api/{self.state()['key']}"

    def state(self):
        return self.client.get("/api/state").json()

    def post(self, path, status=200, **body):
        response = self.client.post(f"{self.api}/{path}", json=body)
        assert response.status_code == status, response.text
        return response.json()

    def wait(self, condition=lambda state: not state["tracking"]):
        while not condition(state := self.state()):
            time.sleep(0.01)
        return state


@pytest.fixture
def page():
    support.save_video("clip.mp4", FRAMES, options={"g": "12", "bf": "2", "crf": "8"})
    yield (page := Page("clip.mp4", "out"))
    page.server.session.close()


def test_every_route_needs_the_token(page):
    stranger = TestClient(page.app, ROOT)
    guarded = [route for route in page.server.app.routes if route.path.startswith("/api/")]
    assert {route.path for route in page.server.app.routes if route not in guarded} == {
        "/",
        "/static/{name}",
        "/download/{ticket}",
    }
    assert stranger.get("/download/guess").status_code == 404
    for route in guarded:
        path = (
            route.path.format_map(
                {
                    "name": "main.js",
                    "key": page.server.session.key,
                    "index": 0,
                    "kind": "mot",
                    "action": "track",
                    "handle": "demo",
                }
            )
            if ":int" not in route.path
            else route.path.replace("{key}", page.server.session.key).replace("{index:int}", "0")
        )
        for method in route.methods:
            assert stranger.request(method, path).status_code == 401, path
            assert stranger.request(method, f"{path}?token=sécret").status_code == 401, path
    as_a_browser = {"sec-fetch-mode": "navigate"}
    assert "set-cookie" not in stranger.get("/?token=secret", headers=as_a_browser).headers
    assert "default-src 'none'" in stranger.get("/").headers["content-security-policy"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"host": "localhost:2222", "origin": "http://localhost:2222"}, 200),
        ({"host": "127.0.0.1.example"}, 403),
        ({"origin": "http://127.0.0.1:10"}, 403),
        ({"origin": "null"}, 403),
        ({"sec-fetch-site": "same-site"}, 403),
    ],
)
def test_host_and_origin(page, headers, status):
    assert page.client.get("/api/state?token=secret", headers=headers).status_code == status


def test_bad_requests_get_plain_words_and_change_nothing(page, monkeypatch):
    before = Path("out/run.json").read_bytes()
    assert (
        "outside the 160x96 frame"
        in page.post("edit", 400, kind="click", id=1, frame=0, point=[500, 5])["error"]
    )
    assert "no frame 99" in page.post("edit", 400, kind="click", id=1, frame=99, point=[5, 5])["error"]
    assert "not valid" in page.post("edit", 400, kind="click", id=0, frame=0, point=[5, 5])["error"]
    assert "click on an object first" in page.post("track", 400)["error"]
    assert "not tracked yet" in page.post("export/mot", 400)["error"]
    assert page.client.post("/api/stale/undo").status_code == 409
    assert page.client.get("/static/..%2fserver.py").status_code == 404
    monkeypatch.setattr(limits, "UPLOAD_BYTES", 99)
    assert page.client.post(f"{page.api}/upload", content=iter([bytes(60)] * 2)).status_code == 413
    playlist = page.client.post(
        f"{page.api}/upload?name=../a.mp4", content="ffconcat version 1.0\nfile clip.mp4\n"
    )
    assert "is not a video" in playlist.json()["error"]
    assert (sorted(path.name for path in Path().iterdir()), Path("out/run.json").read_bytes()) == (
        ["clip.mp4", "out"],
        before,
    )


def test_a_y4m_file_is_a_video_though_it_has_no_zeros(page):
    film = b"YUV4MPEG2 W64 H64 F25:1 Cmono\n" + (b"FRAME\n" + b"x" * 4096) * 3
    assert page.client.post(f"{page.api}/upload?name=a.y4m", content=film).status_code == 200


def test_frames_come_by_index_in_any_order(page):
    decoded = np.array([frame.image for frame in FrameSource()("clip.mp4")], float)
    for index in (39, 17, 18, 3, 30, 29):
        served = np.asarray(Image.open(io.BytesIO(page.client.get(f"{page.api}/frames/{index}").content)))
        assert np.abs(decoded - served).mean(axis=(1, 2, 3)).argmin() == index


def test_tracking_stops_goes_on_and_can_be_repeated_by_its_command(page, cli):
    page.post("edit", kind="box", id=3, frame=5, box=[24, 32, 33, 33])
    page.post("track")
    page.wait(lambda state: (state["at"] or 0) > 8)
    assert not page.post("stop")["complete"]
    assert not json.loads(Path("out/run.json").read_text())["complete"]
    page.post("track")
    state = page.wait()
    assert state["complete"]
    assert support.iou(support.read_masks("out") == 3, np.array(MASKS)) > 0.88
    assert len(page.client.get(f"{page.api}/timeline").json()["lanes"]["3"].strip()) == 40
    cli("run", *shlex.split(state["command"])[1:], "--out", "again")
    assert np.array_equal(support.read_masks("again"), support.read_masks("out"))


def test_undo_and_redo_cover_every_edit(page):
    def seen():
        return page.state()["objects"], page.client.get(f"{page.api}/masks/2").json()

    steps = [seen()]
    for edit in (
        {"kind": "click", "frame": 2, "point": [34, 48]},
        {"kind": "eraser", "frame": 2, "points": [[34, 30], [34, 60]], "radius": 2},
        {"kind": "rename", "name": "кот"},
        {"kind": "hide", "frame": 9},
        {"kind": "unmark", "frame": 9},
        {"kind": "add", "id": 2, "name": "b"},
        {"kind": "remove"},
    ):
        page.post("edit", **{"id": 1} | edit)
        steps.append(seen())
        assert steps[-1] != steps[-2]
    for action, expected in [
        *(("undo", step) for step in steps[-2::-1]),
        *(("redo", step) for step in steps[1:]),
    ]:
        page.post(action)
        assert seen() == expected


def test_a_run_of_the_first_release_opens_and_takes_a_correction():
    shutil.copytree(support.ROOT / "tests" / "stored" / "0.1.0", ".", dirs_exist_ok=True)
    page, before = Page("finished"), support.read_masks("finished")
    assert [prompt["frame"] for prompt in page.state()["objects"][0]["prompts"]] == [0]
    page.post("edit", kind="brush", id=1, frame=7, points=[[2, 2]], radius=1)
    page.post("track")
    assert page.wait()["complete"]
    page.server.session.close()
    assert support.read_masks("finished")[7, 2, 2] == 1
    assert support.iou(support.read_masks("finished") > 0, before > 0) > 0.9


def test_the_chosen_segmenter_gets_every_click():
    calls = []

    class Dots(Stage):
        def __call__(self, hints: Hints, clicks: Clicks | None, tracked: Mask | None) -> Mask:
            calls.append((len(clicks.on), len(clicks.off), tracked is not None))
            return support.disc(clicks.on[0], 15) if len(clicks.on) else tracked

    inputs = {"hints": "hints", "clicks": "given_clicks", "tracked": "tracked_mask"}
    graph = {"setup": {"nodes": {"dots": {"stage": "Dots", "inputs": inputs}}, "outputs": {"region": "dots"}}}
    support.save_pictures("clip", FRAMES[:4])
    page = Page("clip", "out", Setup(Pipeline("fast"), Pipeline(graph, [Dots]), [Dots]))
    page.post("edit", kind="click", id=1, frame=0, point=[30, 48])
    page.post("track")
    page.wait()
    page.server.session.close()
    page = Page("out", setup=Setup(plugins=[Dots]))
    page.post("edit", kind="avoid", id=1, frame=2, point=[34, 48])
    assert calls == [(1, 0, False), (0, 1, True)]
    assert not page.server.session.results.labels(2)[48, 34]
    page.server.session.close()


@pytest.mark.parametrize("aspect", [1, 2])
def test_a_stroke_covers_just_its_circle(aspect):
    rows, columns = np.indices((30, 40))
    expected = np.hypot(aspect * (columns - np.clip(columns, 10.3, 20.3)), rows - 12.2) <= 3.5
    assert np.array_equal(_near(np.array([[10.3, 12.2], [20.3, 12.2]]), 3.5, aspect, (30, 40)), expected)


def test_another_tracker_keeps_the_marks_and_can_be_undone_and_repeated(cli):
    support.save_pictures("clip", FRAMES[:8])
    cli("run", "color_emd", "--video", "clip", "--box", "14,32,33,33", "--export", "mot", "--out", "out")
    cli("correct", "out", "--box", "22,32,33,33", "--at", 4, "--end", "1@7")
    before = support.read_masks("out")
    iterations = [
        row["iterations"] for row in support.read_rows("out")
    ]  # Only the first tracker counts them.
    with Results("out") as results:
        results.choose("fast")
        assert (results.complete, results.details()["old_exports"]) == (False, ["mot", "overlay"])
        results.track()
        command = results.details()["command"]
    after = support.read_masks("out")
    assert command.startswith("tsemd-run fast")
    assert np.array_equal(after[[0, 4, 7]], before[[0, 4, 7]])
    assert support.iou(after[:7] > 0, np.array(MASKS[:7])) > 0.99
    assert any(iterations) and not any(row["iterations"] for row in support.read_rows("out"))
    cli("run", *shlex.split(command)[1:], "--out", "again")
    assert np.array_equal(support.read_masks("again"), after)
    cli("correct", "out", "--undo")
    assert np.array_equal(support.read_masks("out"), before)
    assert json.loads(Path("out/run.json").read_text())["pipeline"] == Pipeline("color_emd").to_dict()


def test_weights_are_not_downloaded_unasked(page, monkeypatch):
    monkeypatch.setattr(weights, "at_hand", lambda: None)
    assert not page.state()["hasWeights"]
    assert (
        "downloaded first" in page.post("edit", 400, kind="choose", tracker="sam2", segmenter=None)["error"]
    )


def test_an_object_with_no_mark_is_not_exported(page):
    page.post("edit", kind="frames", start=0, stop=3)
    page.post("edit", kind="box", id=1, frame=0, box=[14, 32, 33, 33])
    page.post("edit", kind="add", id=2, name="never\u3000marked\u00a0👨\u200d👩")
    page.post("track")
    page.wait()
    answer = page.client.get(page.post("export/alpha")["download"])
    assert "clip-object%201.mov" in answer.headers["content-disposition"]


def test_earlier_work_is_found_past_a_gap_and_by_content_but_not_opened_twice():
    support.save_video("clip.mp4", FRAMES[:3])
    first = Page("clip.mp4", "tsemd-results-2")
    first.post("edit", kind="box", id=1, frame=0, box=[14, 32, 33, 33])
    shutil.copy("clip.mp4", "copy.mp4")
    with pytest.raises(InputError, match="tsemd-results-2 is open in another tsemd"):
        Page("copy.mp4")
    first.server.session.close()
    again = Page("copy.mp4")
    assert (again.state()["folder"], len(again.state()["objects"])) == ("tsemd-results-2", 1)
    assert "copy.mp4" in again.state()["command"]
    again.server.session.close()
    assert [path.name for path in Path().glob("tsemd-*")] == ["tsemd-results-2"]


def test_a_crossing_is_listed_though_the_tracker_is_sure():
    def rows(gap):
        for frame, id in np.ndindex(20, 2):
            place = {"centre_x": 10 * (frame if id else 20 - frame), "centre_y": gap * id}
            yield {
                "frame": frame,
                "object": id + 1,
                "status": "tracked",
                "box_w": 20,
                "box_h": 20,
                "area": 300,
                "confidence": 0.9,
            } | place

    assert [(one.id, one.other, one.first, one.last) for one in crossings(rows(5))] == [(1, 2, 10, 12)]
    assert crossings(rows(25)) == []


def test_annotations_are_imported_and_a_class_is_set(page):
    def send(name, data):
        body = json.dumps([[name, len(data)]]).encode() + b"\n" + data
        return page.client.post(f"{page.api}/prompts/0", content=body).json()

    assert send("det.txt", b"1,4,15,33,32,32,1,3,1\n")["understood"][0].startswith("det.txt is MOT: 1 box")
    assert [(one["id"], one["category"]) for one in page.state()["objects"]] == [(4, "car")]
    assert page.post("edit", kind="class", id=4, name="<van>")["objects"][0]["category"] == "<van>"
    assert send("det.txt", b"99,4,15,33,32,32,1,3,1\n")["error"].startswith("det.txt does not fit")
    assert "is not a picture's name" in send("../det.txt", b"")["error"]


def test_animals_are_found_and_a_line_gives_the_scale(page):
    (found,) = page.post("edit", kind="find", count=1)["objects"]
    frame = found["prompts"][0]["frame"]
    assert support.iou(page.server.session.results.labels(frame) > 0, MASKS[frame]) > 0.9
    assert page.post("edit", kind="ruler", ends=[[10, 10], [40, 50]], length="2,5 cm")["scale"] == "0.05cm"
    assert page.post("undo")["scale"] is None


def test_a_search_shows_its_progress_and_can_be_cancelled(page):
    session, seen = page.server.session, []

    def watch(frames, count):
        for frame in session._watched(frames, count):
            seen.append(page.state()["reading"])
            page.post("cancel") if frame.index == 9 else None
            yield frame

    session.results.watch = watch
    assert page.post("edit", 400, kind="find", count=1)["control"] == "cancelled"
    assert seen == [index / 40 for index in range(10)] and not page.state()["objects"]


@pytest.mark.parametrize(
    ("text", "words", "control"),
    [
        (
            "/tmp/x/a.csv: it may count from 1; say which with --first-number",
            "a.csv: it may count from 1",
            "numbering",
        ),
        ("out: object 1 has no prompt; well--known", "this project: object 1 has no mark; well--known", None),
        ("work out the prompt.png", "work out the prompt.png", None),
    ],
)
def test_messages_name_no_option_and_no_path(text, words, control):
    assert in_page_words(text, {"/tmp/x": "what you chose", "out": "this project"}) == (words, control)
