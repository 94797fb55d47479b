"""Running the examples of a page. The tests do that, and it is how the gallery gets its pictures."""

import os
import re
import subprocess
import sys
from pathlib import Path

BLOCK = re.compile(r"^```(sh|python|yaml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_examples(page: Path, folder: Path) -> None:
    """A block that starts with "# name.ext" is saved as that file. In the gallery, a page is one script."""
    script = ""
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if name := re.match(r"# (\w+\.\w+)\n", code):
            (folder / name[1]).write_text(code, encoding="utf-8")
        elif language == "python" and page.parent.name == "gallery":
            script += code
        else:
            _run({"sh": ["sh", "-ec"], "python": [sys.executable, "-c"]}[language], code, folder)
    if script:
        _run([sys.executable, "-c"], script, folder)


def pictures_made(page: Path, folder: Path) -> list[Path]:
    """The files in `folder` for the pictures that a page of the gallery shows."""
    names = re.findall(r"\(\.\./pictures/(.*?)\)", page.read_text(encoding="utf-8"))
    return [next(folder.rglob(name)) for name in names]


def _run(command: list[str], code: str, folder: Path) -> None:
    env = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "MPLBACKEND": "agg",
    }
    done = subprocess.run([*command, code], cwd=folder, env=env, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{code}\n{done.stderr}")
