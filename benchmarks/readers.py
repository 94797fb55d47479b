"""Read the exports back with the tools that they are for, each in an environment of its own."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import HERE, peer_python, report, tsemd

sys.path.append(str(HERE.parent / "tests"))
import support

PEERS = {"datumaro": "datumaro", "supervision": "supervision", "trackeval": "trackeval pycocotools"}


def rows(folder: Path) -> Iterator[tuple[str, bool]]:
    labels = support.save_awkward_run(folder)[1]
    tsemd("export", folder, "--export", "cvat,yolo,mots,mot,ytvis")
    truth = np.array([frame == id for frame in labels[2:] for id in support.NAMES if id in frame])
    for peer, packages in PEERS.items():
        command = [peer_python(packages), HERE / "read_back.py", peer, folder]
        for kind, found in json.loads(subprocess.check_output(command, text=True).splitlines()[-1]).items():
            masks, expected = np.array(found["masks"], bool), truth
            if kind == "mot":
                expected = np.array([filled_box(mask) for mask in truth])
            worst = min(map(support.iou, masks, expected)) if masks.shape == truth.shape else 0
            names_kept = found.get("names", [*support.NAMES.values()]) == [*support.NAMES.values()]
            yield f"`{kind}` | {peer} | {worst:.3f}", worst > 0.9 and names_kept


def filled_box(mask: np.ndarray) -> np.ndarray:
    (top, left), (bottom, right) = np.argwhere(mask).min(axis=0), np.argwhere(mask).max(axis=0)
    box = np.zeros_like(mask)
    box[top : bottom + 1, left : right + 1] = True
    return box


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as root:
        report("Export | Reader | Lowest J of a mask", rows(Path(root, "out")))
