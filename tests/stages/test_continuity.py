"""What the previous frame says, on scenes whose motion is known exactly."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
import support
from hypothesis import given
from hypothesis import strategies as st

from tsemd import stages
from tsemd.core.values import Pyramid, Window, floats
from tsemd.stages.motion.carry_over import spread

SHAPE = support.SHAPE
FRAME = Window(0, 0, 1, SHAPE)
GROUND = support.texture(0, 120, contrast=150)
NOTHING = np.zeros(SHAPE, np.float32)
BEFORE, NOW = support.disc((48, 70), 24), support.disc((48, 80), 24)
speeds = st.floats(-20, 20, width=32)


def carried(pan=0):
    """A disc goes ten pixels right and the ground goes `pan`. The flow is exact, but drags the wake along."""
    before = support.paint(GROUND, BEFORE, 120)
    image = support.paint(np.roll(GROUND, pan, axis=1), NOW, 120, (0, 10))
    camera = np.array([[1, 0, -pan], [0, 1, 0], [0, 0, 1.0]])
    regions = map(stages.MaskRegion(), (NOW, BEFORE))
    flow = floats(np.dstack([(10 - pan) * ~(NOW | np.roll(BEFORE, pan, axis=1)), NOTHING]))
    with patch("tsemd.stages.motion.carry_over.dense_flow", return_value=flow):
        return stages.CarryOver()(FRAME, image, *regions, Pyramid.of(before), camera)


@given(speeds, speeds, st.integers(10, 86), st.integers(10, 150))
def test_a_flow_that_is_even_inside_is_spread_over_the_whole_window(x, y, row, column):
    inside, near = (support.disc((row, column), radius) for radius in (8, 15))
    flow = floats(np.where(near[..., None], (x, y), 99))
    np.testing.assert_allclose(spread(flow, inside), np.broadcast_to((x, y), flow.shape), atol=0.01)


def test_each_part_spreads_its_own_flow_and_no_part_spreads_none():
    flow = floats(np.dstack([np.sign(np.indices(SHAPE)[1] - 79.5), NOTHING]))
    parts = support.disc((48, 25), 12) | support.disc((48, 135), 12)
    assert spread(flow, parts)[48, [45, 115], 0] == pytest.approx([-1, 1], abs=0.02)
    assert not spread(flow, NOTHING > 0).any()


@pytest.mark.parametrize("pan", [0, -6, 4])
def test_the_uncovered_background_is_what_the_object_hid_a_frame_ago(pan):
    assert support.iou(carried(pan).past.uncovered > 0.5, np.roll(BEFORE, pan, axis=1) & ~NOW) > 0.85


def test_the_objects_motion_explains_the_object_and_not_the_ground_beside_it():
    phi, past = carried()
    own, beside = phi < -3, (phi > 3) & (phi < 10) & ~support.disc((48, 70), 27)
    assert past.own_error[own].mean() < 1 and past.camera_error[own].mean() > 8
    assert past.camera_error[beside].mean() < 1 and past.own_error[beside].mean() > 8
    without = stages.Continuity(left=0, taken=0)(NOTHING, phi, past)
    cue = stages.Continuity()(NOTHING, phi, past) - without
    assert (cue[own] > 0).all() and (cue[beside] < 0).all()


def test_no_motion_speaks_for_uncovered_background():
    phi, past = carried()
    wake, stage = past.uncovered == 1, stages.Continuity(novel=0)
    assert stage(NOTHING, phi, past)[wake].max() <= 0
    assert stage(NOTHING, phi, replace(past, uncovered=NOTHING))[wake].max() > 0
