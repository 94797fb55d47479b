"""Check the J and F of `tsemd eval` against vos-benchmark, on the same masks."""

import json
import subprocess
import tempfile
from pathlib import Path

from common import clips_from_arguments, peer_python, report, tsemd
from PIL import Image

PEER = """
import json, sys
from vos_benchmark.benchmark import benchmark
clips = benchmark([sys.argv[1]], [sys.argv[2]], False, 2, verbose=False)[3][0]
print(json.dumps({name: [float(*part.values()) / 100 for part in pair] for name, pair in clips.items()}))
"""

if __name__ == "__main__":
    data, clips = clips_from_arguments(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder)
        tsemd("eval", "color_emd", "--data", data, "--out", out, "--clips", *(clip.name for clip in clips))
        ours = json.loads((out / "scores.json").read_text())["methods"]["color_emd"]["clips"]
        # The peer matches objects by pixel value, so the masks take the truth's 255.
        for path in (out / "color_emd").glob("*/masks/*.png"):
            copy = out / "flat" / path.parents[1].name / path.name
            copy.parent.mkdir(parents=True, exist_ok=True)
            Image.open(path).convert("L").point(lambda value: 255 * (value > 0)).save(copy)
        command = [peer_python("vos-benchmark"), "-c", PEER, data / "Annotations", out / "flat"]
        theirs = json.loads(subprocess.check_output(command, text=True).splitlines()[-1])
    gaps = {
        key: max(abs(ours[name]["objects"][0][key] - theirs[name][column]) for name in ours)
        for column, key in enumerate("JF")
    }
    report(
        "Measure | Largest gap on a clip | Target",
        ((f"{key} | {gap:.1e} | under 1e-3", gap < 1e-3) for key, gap in gaps.items()),
    )
