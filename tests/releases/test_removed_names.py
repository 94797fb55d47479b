"""A pipeline that names something which is gone is told what, and where to read on."""

import pytest

from tsemd import InputError, Pipeline, Tracker


def with_stage(name):
    return Pipeline({"version": 2, "extends": "robust", "replace": {"upsample": {"stage": name}}})


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Pipeline("robust_v2"), "'robust_v2' is gone; use 'robust'"),
        (lambda: Pipeline({"extends": "segment_v1"}), "'segment_v1' is gone; use 'segment'"),
        (lambda: with_stage("Judge"), "the stage 'Judge' is gone"),
        (lambda: with_stage("Obey"), "use 'EnforceClicks'"),
        (lambda: Pipeline("robust").set("follow.reach", 9), "no node 'follow'"),
        (lambda: Tracker(taps=["follow.region"]), "cannot tap 'follow.region'"),
    ],
)
def test_the_error_names_it_and_the_changelog(attempt, words):
    with pytest.raises(InputError, match=f"{words}.*CHANGELOG.md"):
        attempt()
