"""What `tsemd eval` compares: trackers, segmenters and saved masks, each scored a clip at a time."""

from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from tsemd.batch.manifest import Entry, Gesture
from tsemd.batch.videos import track_entry
from tsemd.evaluate.scoring import Score, saved_masks, score_folder, score_picture
from tsemd.footage.folder import listing, pictures_among
from tsemd.footage.source import Footage
from tsemd.footage.still import Still
from tsemd.project.job import Job
from tsemd.prompts.true_masks import Numbering
from tsemd.tracking.pipeline import Pipeline
from tsemd.tracking.stills import cut_out, requests_of


@dataclass(frozen=True)
class Saved:
    """Masks in a folder for each clip."""

    folder: Path

    def score(self, entry: Entry) -> Score:
        assert entry.annotations
        return {"objects": score_folder(self.folder / entry.name, entry.annotations)}

    def labels(self, entry: Entry, truth: Path) -> np.ndarray:
        return Numbering().of_result(saved_masks(self.folder / entry.name)[1][truth.stem])


@dataclass(frozen=True)
class Tracking:
    template: Job
    gesture: Gesture

    def score(self, entry: Entry) -> Score:
        outcome = track_entry(self.template, entry, self.gesture)
        return Saved(self.template.out).score(entry) | {key: outcome[key] for key in ("frames", "seconds")}

    def labels(self, entry: Entry, truth: Path) -> np.ndarray:
        return Saved(self.template.out).labels(entry, truth)

    def seeded(self, offset: int) -> "Tracking":
        job = self.template
        segmenter = with_seeds(job.segmenter, offset) if isinstance(job.segmenter, Pipeline) else None
        out = job.out.with_name(f"{job.out.name}_seed={offset}")
        return replace(
            self,
            template=replace(job, pipeline=with_seeds(job.pipeline, offset), segmenter=segmenter, out=out),
        )


@dataclass(frozen=True)
class Segmenting:
    """On each clip's first frame that shows an object."""

    pipeline: Pipeline
    gesture: Gesture

    def score(self, entry: Entry) -> Score:
        labels, seconds = self._cut_out(entry)
        _, path, truth = entry.first_truth()
        index = pictures_among(listing(path.parent)).index(path)
        return {"objects": score_picture(index, labels, truth), "frames": 1, "seconds": seconds}

    def labels(self, entry: Entry, truth: Path) -> np.ndarray:
        return self._cut_out(entry)[0]

    def seeded(self, offset: int) -> "Segmenting":
        return replace(self, pipeline=with_seeds(self.pipeline, offset))

    def _cut_out(self, entry: Entry) -> tuple[np.ndarray, float]:
        prompts = entry.resolved_prompts(self.gesture)
        image = Footage(entry.video).frame(prompts[0].frame).image
        requests, start = requests_of(prompts, image.shape[:2]), perf_counter()
        return cut_out(Still(image, False), requests, self.pipeline).labels, perf_counter() - start


Method = Saved | Tracking | Segmenting


def with_seeds(pipeline: Pipeline, offset: int) -> Pipeline:
    """Add `offset` to every parameter that is called `seed`."""
    seeds: dict[str, Any] = {node.name: getattr(node.stage, "seed", None) for node in pipeline._checked.nodes}
    for name, seed in seeds.items():
        pipeline = pipeline.set(f"{name}.seed", seed + offset) if isinstance(seed, int) else pipeline
    return pipeline


def pooled(scores: list[Score]) -> Score:
    """One clip's scores from each seed, as one."""
    if len(scores) == 1:
        return scores[0]
    objects = [one | {"seed": seed} for seed, score in enumerate(scores) for one in score["objects"]]
    return {"objects": objects} | {key: sum(score[key] for score in scores) for key in ("frames", "seconds")}
