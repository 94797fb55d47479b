"""Helper processes and threads change the speed and nothing else."""

import gc
import io
import os
import signal
from pathlib import Path

import numpy as np
import pytest
import support

from tsemd import Pipeline, Stage, Tracker
from tsemd.core.values import Features, Image
from tsemd.tracking.parallel import pool
from tsemd.tracking.parallel.balance import Shares
from tsemd.tracking.parallel.pipe import Pipe

FRAMES, LABELS = support.two_objects(18)


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setattr(pool, "PATIENCE", -1)
    monkeypatch.setattr(pool, "cores", lambda: 2)


def started(pipeline="robust", threads=2):
    tracker = Tracker(pipeline, threads=threads)
    tracker.init(FRAMES[0], LABELS[0])
    tracker.update(FRAMES[1])
    helpers = tracker._engine._pool._helpers
    assert all(helper.ready.wait(200) for helper in helpers)
    return tracker, list(helpers)


def answer(result):
    return result.labels.tobytes(), [(one.confidence, one.emd) for one in result.objects.values()]


@pytest.mark.parametrize("pipeline", ["robust", "color_emd"])
def test_results_are_the_same_with_a_helper_and_after_it_dies(pipeline):
    (alone, none), (helped, (helper,)) = started(pipeline, 1), started(pipeline)
    assert not none
    for frame in FRAMES[2:15]:
        assert answer(helped.update(frame)) == answer(alone.update(frame))
    assert helped._engine._pool._helpers == [helper]
    assert len(helper.pipe._arrays) < helper.pipe._count / 4, "arrays crossed, and old ones were let go"
    assert helped.timings.keys() == alone.timings.keys()
    os.kill(helper.pid, signal.SIGTERM)
    for frame in FRAMES[15:]:
        assert answer(helped.update(frame)) == answer(alone.update(frame))
    assert not helped._engine._pool._helpers


def test_a_helper_ends_with_its_tracker():
    tracker, (helper,) = started("color_emd")
    pid = helper.pid
    del tracker, helper
    gc.collect()
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


PLUGIN = """
import os, tsemd
from tsemd.stages import Features, Image

class Tint(tsemd.Stage):
    def __call__(self, image: Image) -> Features:
        open(f"pid-{os.getpid()}", "w").close()
        return image
"""


def test_a_plugin_works_in_a_helper():
    Path("tint.py").write_text(PLUGIN)
    pipeline = Pipeline("color_emd", ["tint.py"]).use(features="Tint")
    (alone, _), (helped, (helper,)) = started(pipeline, 1), started(pipeline)
    for frame in FRAMES[2:6]:
        assert answer(helped.update(frame)) == answer(alone.update(frame))
    assert Path(f"pid-{helper.pid}").exists()


def test_a_stage_that_cannot_be_sent_stays_in_this_process():
    class Local(Stage):
        def __call__(self, image: Image) -> Features:
            return image

    tracker = Tracker(Pipeline("color_emd").use(features=Local()), threads=2)
    tracker.init(FRAMES[0], LABELS[0])
    assert [tracker.update(frame).status for frame in FRAMES[1:4]] == ["tracked"] * 3


def test_an_array_crosses_a_link_once_and_comes_back_as_itself():
    there, back, array = io.BytesIO(), io.BytesIO(), np.arange(10_000)
    here_end, far_end = Pipe(back, there), Pipe(there, back)
    here_end.send({"first": array, "again": array})
    assert there.tell() < 1.1 * array.nbytes
    there.seek(0)
    message = far_end.receive()
    assert np.array_equal(message["first"], array) and message["again"] is message["first"]
    far_end.send([message["first"]])
    assert back.tell() < 100
    back.seek(0)
    assert here_end.receive()[0] is array


def test_shares_settle_where_the_work_is_even():
    shares, costs = Shares(), {1: 4.0, 2: 1.0, 3: 1.0, 4: 1.0, 5: 1.0}
    assert shares.divide(costs, 2) == [[3, 5], [2, 4, 1]], "the odd one stays at home"
    for id, cost in costs.items():
        shares.note(id, cost)
    *_, before, last = (shares.divide(costs, 2) for _ in range(4))
    assert before == last == [[2, 3, 4, 5], [1]]
    assert shares.divide([2, 6], 1) == [[2, 6]]


def test_two_objects_change_places_when_no_single_move_helps():
    shares, costs = Shares(), {1: 5.0, 2: 3.0, 3: 4.0, 4: 2.0}
    assert shares.divide(costs, 2) == [[1, 3], [2, 4]]
    for id, cost in costs.items():
        shares.note(id, cost)
    assert sorted(map(sorted, shares.divide(costs, 2))) == [[1, 4], [2, 3]]


@pytest.mark.parametrize(("crowd", "helpers"), [(2, 1), (3, 0)])
def test_a_crowd_gets_its_helpers_at_the_prompt(monkeypatch, crowd, helpers):
    monkeypatch.setattr(pool, "PATIENCE", 100)
    monkeypatch.setattr(pool, "CROWD", crowd)
    tracker = Tracker("color_emd", threads=2)
    tracker.init(FRAMES[0], LABELS[0])
    assert len(tracker._engine._pool._helpers) == helpers


def test_results_are_the_same_with_nodes_aside(monkeypatch):
    monkeypatch.setattr(pool, "SLOW", -1)
    trackers = Tracker(threads=1), Tracker(threads=2)
    for tracker in trackers:
        tracker.init(FRAMES[0], LABELS[0] == 1)
    for frame in FRAMES[1:8]:
        assert answer(trackers[0].update(frame)) == answer(trackers[1].update(frame))
    assert (os.getpid(), "tsemd-aside") in trackers[1]._engine.workers._pools
