"""Score `robust` with each of its ideas taken out in turn, on the clips and on sped-up copies."""

import json
import shutil
import tempfile
from pathlib import Path

from common import clips_from_arguments, frame_files, truth_files, tsemd

from tsemd.jobs.datasets import Entry


def reads(**inputs: str | None) -> dict[str, object]:
    return {"inputs": inputs}


def sets(**params: float) -> dict[str, object]:
    return {"params": params}


NO_TEXTURE = ("features", "wide_features", "first_features", "first_wide_features")
WITHOUT = {
    "nothing": {},
    "steady": {"pyramid": reads(image="image")},
    "texture": {node: reads(texture=None) for node in NO_TEXTURE},
    "learn": {"learn": sets(steps=0)},
    "prior": {"match": reads(evidence="looks")},
    "match": {"motion": reads(evidence="prior")},
    "motion": {"doubt": reads(evidence="match")},
    "doubt": {"backdrop": reads(evidence="motion"), "learn": reads(trust=None)},
    "backdrop": {"behind": reads(evidence="doubt.evidence")},
    "behind": {"cut": reads(evidence="backdrop")},
    "cut": {"cut": sets(smoothness=0, iterations=1)},
    "prune": {node: reads(phi="cut") for node in ("judge", "learn", "new_plate")},
    "follow": {"follow": sets(reach=0)},
    "wide": {node: reads(distant=None) for node in ("learn", "first_model")},
    "looks": {"looks": sets(reach=1000)},
    "search": {"search": sets(candidates=0)},
}
VARIANTS = {name: {"replace": changes} for name, changes in WITHOUT.items()}
VARIANTS["refine"] = {"frame": {"outputs": {"region": "judge.region"}}}


def write_sped_up(clips: list[Entry], root: Path) -> None:
    """Every third frame, from a quarter of the way in: faster motion, and another prompt."""
    for clip in clips:
        for kind, files in (("JPEGImages", frame_files(clip)), ("Annotations", truth_files(clip))):
            (folder := root / kind / clip.name).mkdir(parents=True)
            for path in files[len(files) // 4 :: 3]:
                shutil.copy(path, folder)


def score(changes: dict[str, object], data: Path, clips: list[Entry]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        (variant := Path(folder, "variant.yaml")).write_text(json.dumps({"extends": "robust"} | changes))
        tsemd("eval", variant, "--data", data, "--out", folder, "--clips", *(clip.name for clip in clips))
        overall = json.loads(Path(folder, "scores.json").read_text())["methods"]["variant"]["overall"]
    return f"{overall['J']:.3f} | {overall['F']:.3f}"


if __name__ == "__main__":
    data, clips = clips_from_arguments(__doc__)
    with tempfile.TemporaryDirectory() as sped_up:
        write_sped_up(clips, Path(sped_up))
        print("| Without | J | F | J, sped up | F, sped up |\n|---|---|---|---|---|")
        for name, changes in VARIANTS.items():
            scores = (score(changes, root, clips) for root in (data, Path(sped_up)))
            print(f"| {name} | {' | '.join(scores)} |", flush=True)
