"""An earlier release of tsemd, in an environment of its own. It is installed on first use."""

import subprocess
import tarfile
import tempfile
from pathlib import Path

from common import HERE, peer_python

COMMITS = {"0.1.0": "6fc86ea", "0.2.0": "4ab2e02", "0.3.0": "ef26ede"}
LAST = "0.3.0"


def release_python(version: str, tracker: str) -> Path:
    """`version` may also be any commit."""
    needs_torch = version == "0.3.0" and tracker == "sam2"
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "source.tar")
        subprocess.run(
            ["git", "archive", "-o", archive, COMMITS.get(version, version)], cwd=HERE.parent, check=True
        )
        with tarfile.open(archive) as source:
            source.extractall(folder, filter="data")
        packages = ["torch==2.13.0", f"{folder}[sam2]"] if needs_torch else [folder]
        return peer_python(f"tsemd-{version}{'-sam2' * needs_torch}", *packages)
