"""Stages that only the frozen graphs use."""

import numpy as np
import support
from hypothesis import given
from hypothesis import strategies as st

from tsemd import stages
from tsemd.core.values import Window, signed_distance
from tsemd.stages import Pyramid


@given(st.integers(-15, 15), st.integers(-15, 15), st.integers(-4, 4))
def test_following_separates_the_object_from_the_camera(down, right, pan):
    background = support.texture(0, (70, 130, 90), contrast=150)
    masks = support.disc((48, 80), 16), support.disc((48 + down, 80 + right), 16)
    before = Pyramid.of(support.paint(background, masks[0], (200, 70, 60)))
    after = Pyramid.of(support.paint(np.roll(background, pan, 1), masks[1], (200, 70, 60), (down, right)))
    region = stages.MaskRegion()(masks[0])
    moved, camera = stages.Follow()(region, stages.SceneFlow()(after, before), after, before)
    np.testing.assert_allclose(moved.bounds() - region.bounds(), [[down, right]] * 2, atol=1)
    np.testing.assert_allclose(camera @ (80, 48, 1), (80 - pan, 48, 1), atol=1)


def test_local_matching_follows_the_nearby_labels():
    (image,), (mask,) = support.scene(1)
    evidence = stages.LocalMatch()(
        np.zeros(mask.shape), image, np.roll(image, 2, 1), 0.5 - np.roll(mask, 2, 1)
    )
    assert support.iou(evidence > 0, mask) > 0.98


def test_lost_evidence_returns_only_where_no_motion_explains_the_image():
    image = support.texture(0, 60)
    carried, backdrop = image.copy(), image.copy()
    carried[:, 50:] += 135  # Nine times the tolerance.
    backdrop[:, :50] += 135
    backdrop[:, 110:] += 135
    evidence = np.full(support.SHAPE, -2.0)
    evidence[48:] = 4
    tempered, trust = stages.FlowTrust()(evidence, np.full(support.SHAPE, 3.0), image, carried, backdrop)
    columns = [20, 80, 140]
    np.testing.assert_allclose(trust[10, columns], [1, 1, 1 / 82], rtol=1e-4)
    np.testing.assert_allclose(tempered[10, columns], [-2, -2, 3 - 5 / 82], rtol=1e-4)
    assert (tempered[48:] == 4).all()


def test_a_colour_that_the_surroundings_lack_stands_out_unless_the_picture_is_grey():
    body, hole = support.disc((48, 80), 25), support.disc((48, 80), 8)
    image = np.where(body[..., None], np.uint8((200, 70, 60)), support.texture(0, (70, 130, 90), contrast=10))
    image[hole] = 40, 40, 200
    none, phi = np.zeros(body.shape, np.float32), signed_distance(body & ~hole)
    evidence = stages.StandOut()(none, image, phi)
    assert evidence[support.disc((48, 80), 6)].min() > 0.8
    assert np.median(evidence[~body]) == 0
    assert not stages.StandOut()(none, image[..., [0, 0, 0]].copy(), phi).any()


def test_a_thing_of_a_near_colour_is_unlearned_and_a_look_alike_is_not():
    def with_ball(centre, image):
        image = support.paint(image, support.disc(centre, 16), (200, 70, 60), centre)
        return support.paint(image, support.disc(centre, 9), (150, 40, 230), centre)

    ground, ball, back = (
        support.texture(0, (70, 130, 90)),
        support.disc((48, 50), 16),
        support.disc((48, 115), 16),
    )
    features, phi = stages.Describe()(with_ball((48, 50), ground)), signed_distance(ball)
    model = stages.Study()(features, phi)
    sighting = stages.FirstSighting()(stages.MaskRegion()(ball), features, phi)
    later = stages.Describe()(with_ball((48, 115), support.paint(ground, ball, (240, 30, 240))))
    taught = stages.Deny()(True, Window(0, 0, 1, support.SHAPE), later, model, sighting)
    assert (model.evidence(later)[ball] > 0).mean() > 0.9 > 0.1 > (taught.evidence(later)[ball] > 0).mean()
    assert (taught.evidence(later)[back] > 0).mean() > 0.9
