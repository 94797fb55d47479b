"""Score `robust` with each of its ideas taken out in turn."""

import json
import tempfile
from pathlib import Path

from common import clips_from_arguments, tsemd

from tsemd.jobs.datasets import Entry


def reads(**inputs: str | None) -> dict[str, object]:
    return {"inputs": inputs}


def sets(**params: float) -> dict[str, object]:
    return {"params": params}


WITHOUT = {
    "nothing": {},
    "Tensor-SIFT": {"describe.features": reads(texture=None)},
    "learning after the prompt": {"keep.trained": sets(steps=0)},
    "continuity": {"weigh.rare": reads(evidence="looks"), "keep.trained": reads(trust=None)},
    "the object's own motion": {"weigh.motion": sets(left=0, taken=0)},
    "colours that stand out": {"weigh.rare": sets(weight=0)},
    "the plate": {"weigh.behind": sets(against=0, favour=0)},
    "matching the prompt": {"weigh.match": sets(against=0, favour=0)},
    "smoothing": {"share.cut": sets(smoothness=0, iterations=1)},
    "the extent": {"weigh.view": reads(extent=None)},
    "search": {"find.locate": sets(candidates=0)},
    "refining": {"settle": reads(region="rule.verdict.region")},
}
VARIANTS = {name: {"version": 2, "replace": changes} for name, changes in WITHOUT.items()}


def score(changes: dict[str, object], data: Path, clips: list[Entry]) -> str:
    with tempfile.TemporaryDirectory() as folder:
        (variant := Path(folder, "variant.yaml")).write_text(json.dumps({"extends": "robust"} | changes))
        tsemd("eval", variant, "--data", data, "--out", folder, "--clips", *(clip.name for clip in clips))
        overall = json.loads(Path(folder, "scores.json").read_text())["methods"]["variant"]["overall"]
    return f"{overall['J']:.3f} | {overall['F']:.3f}"


if __name__ == "__main__":
    data, clips = clips_from_arguments(__doc__)
    print("| Without | J | F |\n|---|---|---|")
    for name, changes in VARIANTS.items():
        print(f"| {name} | {score(changes, data, clips)} |", flush=True)
