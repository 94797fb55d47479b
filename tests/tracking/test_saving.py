"""Whatever state a shipped pipeline is in, it can be saved and loaded."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import support

from tsemd import InputError, Pipeline, Stage, Tracker
from tsemd.tracking import pipeline
from tsemd.tracking.interfaces import TRACKING

TRACKERS = [
    path.stem
    for path in support.SHIPPED
    if Pipeline(path)._interface is TRACKING and path.stem != "sam2"  # That is in tests/sam2.
]


def crossing(t):
    """Two marked discs and a third that nobody marked, all alike. The frame and its labels."""
    frame, labels = support.texture(0, (70, 130, 90)), np.zeros(support.SHAPE, np.uint8)
    for id, centre in ((0, (72, 135 - 5 * t)), (1, (30, 35 + 4 * t)), (2, (40, 105 - 4 * t))):
        frame = support.paint(frame, support.disc(centre, 13), (200, 70, 60), centre)
        labels[support.disc(centre, 13)] = id
    return frame, labels


@pytest.mark.parametrize("name", TRACKERS)
def test_state_goes_on_exactly_from_every_frame_of_a_crossing(name):
    tracker = Tracker(name, threads=1)
    tracker.init(*crossing(0))
    for t in range(1, 14):
        tracker.save("state.npz")
        loaded, unbroken = Tracker.load("state.npz").update(crossing(t)[0]), tracker.update(crossing(t)[0])
        assert np.array_equal(loaded.labels, unbroken.labels)
        assert loaded.confidence == unbroken.confidence


@dataclass
class Note:
    text: str


class Vague(Stage):
    def __call__(self, notes: tuple | None = None) -> tuple:
        return (Note("seen"),)


VAGUE = """
extends: color_emd
frame:
  carries: {notes: {next: note}}
  nodes: {note: {stage: Vague, inputs: {notes: notes}}}
"""


def test_a_carry_of_undeclared_content_is_refused_when_saved_and_not_when_loaded():
    Path("vague.yaml").write_text(VAGUE)
    tracker = Tracker(Pipeline("vague.yaml", [Vague]), taps=["note"])
    tracker.init(*crossing(0))
    tracker.update(crossing(1)[0])
    with pytest.raises(InputError, match=r"holds a Note .* annotate it with its real type"):
        tracker.save("state.npz")


def test_a_shipped_pipeline_with_such_a_carry_does_not_load(monkeypatch, tmp_path):
    for path in pipeline.LIBRARY.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    Path("vague.yaml").write_text(VAGUE)
    monkeypatch.setattr(pipeline, "LIBRARY", tmp_path)
    with pytest.raises(InputError, match=r"vague.yaml:4: the carry 'notes' could not be saved"):
        Pipeline("vague", [Vague])
