"""Check the J and F of `tsemd eval` against vos-benchmark, on the same masks."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from common import clips_from_arguments, peer_python, report, truth_files, tsemd
from PIL import Image

PEER = """
import json, sys
from vos_benchmark.benchmark import benchmark
clips = benchmark([sys.argv[1]], [sys.argv[2]], False, 2, verbose=False)[3][0]
print(json.dumps({name: [[part[id] / 100 for id in sorted(part)] for part in pair] for name, pair in
clips.items()}))
"""

if __name__ == "__main__":
    data, clips = clips_from_arguments(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder)
        tsemd("eval", "color_emd", "--data", data, "--out", out, "--clips", *(clip.name for clip in clips))
        ours = json.loads((out / "scores.json").read_text())["methods"]["color_emd"]["clips"]
        for clip in clips:
            # The peer matches objects by pixel value, so a lone object takes the truth's 255.
            factor = 255 if np.max(Image.open(truth_files(clip)[0])) == 255 else 1
            (out / "flat" / clip.name).mkdir(parents=True)
            for path in (out / "color_emd" / clip.name / "masks").iterdir():
                Image.fromarray(np.asarray(Image.open(path)) * np.uint8(factor)).save(
                    out / "flat" / clip.name / path.name
                )
        command = [peer_python("vos-benchmark"), "-c", PEER, data / "Annotations", out / "flat"]
        theirs = json.loads(subprocess.check_output(command, text=True).splitlines()[-1])
    gaps = {
        key: max(
            abs(one[key] - peer)
            for name in ours
            for one, peer in zip(ours[name]["objects"], theirs[name][column], strict=True)
        )
        for column, key in enumerate("JF")
    }
    report(
        "Measure | Largest gap for an object | Target",
        ((f"{key} | {gap:.1e} | under 1e-3", gap < 1e-3) for key, gap in gaps.items()),
    )
