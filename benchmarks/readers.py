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

PEERS = {
    "datumaro": "datumaro pycocotools",
    "supervision": "supervision",
    "trackeval": "trackeval pycocotools",
}
PEERS |= {"ultralytics": "ultralytics torch==2.13.0 pycocotools", "movement": "movement"}


def rows(folder: Path) -> Iterator[tuple[str, bool]]:
    labels = support.save_awkward_run(folder)[1]
    tsemd("export", folder, "--export", "cvat,yolo,mots,mot,ytvis,poses")
    for format in ("coco", "yolo"):
        tsemd("dataset", folder, "--format", format, "--val", 0, "--out", folder / f"{format}-set")
    truth = np.array([frame == id for frame in labels[2:] for id in support.NAMES if id in frame])
    for peer, packages in PEERS.items():
        command = [peer_python(packages), HERE / "read_back.py", peer, folder]
        for kind, found in json.loads(subprocess.check_output(command, text=True).splitlines()[-1]).items():
            masks, expected = np.array(found.get("masks"), bool), truth
            if kind == "mot":
                expected = np.array([filled_box(mask) for mask in truth])
            if kind == "poses":
                centres = [np.argwhere(mask).mean(axis=0)[::-1] for mask in truth]
                yield f"`{kind}` | {peer} | ", np.allclose(found["centres"], centres, atol=0.01)
                continue
            worst = min(map(support.iou, masks, expected)) if masks.shape == truth.shape else 0
            names_kept = sorted(found.get("names", support.NAMES.values())) == sorted(support.NAMES.values())
            yield f"`{kind}` | {peer} | {worst:.3f}", worst > 0.9 and names_kept


def filled_box(mask: np.ndarray) -> np.ndarray:
    (top, left), (bottom, right) = np.argwhere(mask).min(axis=0), np.argwhere(mask).max(axis=0)
    box = np.zeros_like(mask)
    box[top : bottom + 1, left : right + 1] = True
    return box


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as root:
        report("Export | Reader | Lowest J of a mask", rows(Path(root, "out")))
