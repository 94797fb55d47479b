"""Score `robust` with each of its ideas taken out in turn."""

import json
import tempfile
from pathlib import Path

from common import clips_from_arguments, tsemd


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
    "search": {"search": sets(candidates=0)},
}
VARIANTS = {name: {"replace": changes} for name, changes in WITHOUT.items()}
VARIANTS["refine"] = {"frame": {"outputs": {"region": "judge.region"}}}

if __name__ == "__main__":
    data, clips = clips_from_arguments(__doc__)
    print("| Without | J | F |\n|---|---|---|")
    for name, changes in VARIANTS.items():
        with tempfile.TemporaryDirectory() as folder:
            (variant := Path(folder, "variant.yaml")).write_text(json.dumps({"extends": "robust"} | changes))
            tsemd("eval", variant, "--data", data, "--out", folder, "--clips", *(clip.name for clip in clips))
            score = json.loads(Path(folder, "scores.json").read_text())["methods"]["variant"]["overall"]
        print(f"| {name} | {score['J']:.3f} | {score['F']:.3f} |", flush=True)
