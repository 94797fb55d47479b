"""Exports on their way to the browser. A link cannot carry the token, so each gets a secret address."""

import re
import secrets
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO
from urllib.parse import quote

from starlette.exceptions import HTTPException
from starlette.responses import FileResponse, Response, StreamingResponse

from tsemd.project.folder.export_kinds import KINDS
from tsemd.project.results import Results


class Downloads:
    def __init__(self) -> None:
        self._offers: dict[str, tuple[str, dict[str, Path]]] = {}

    def offer(self, results: Results, kind: str, files: list[Path]) -> str:
        """It is named for the clip, and an object's own video for that object."""
        names = {path.relative_to(results.folder).as_posix(): path for path in files}
        if kind in KINDS and Path(KINDS[kind].files[0]).stem == "{id}":
            objects, several = results.objects, len(files) > 1
            names = {
                _safe(f"{f'{path.stem} ' * several}{objects[int(path.stem)][:60]}{path.suffix}"): path
                for path in files
            }
        name = Path(next(iter(names))).name if len(files) == 1 else f"{kind}.zip"
        title = Path(results.details()["title"]).stem[:60]
        self._offers[ticket := secrets.token_urlsafe(24)] = _safe(f"{title}-{name}"), names
        return ticket

    def response(self, ticket: str) -> Response:
        if (offer := self._offers.pop(ticket, None)) is None:
            raise HTTPException(404, "export it again")
        name, files = offer
        if len(files) == 1:
            return FileResponse(next(iter(files.values())), filename=name)
        spool = tempfile.TemporaryFile()  # noqa: SIM115  (closed when it has been sent)
        with zipfile.ZipFile(spool, "w") as archive:
            for inner, path in files.items():
                archive.write(path, inner)
        headers = {
            "Content-Disposition": f"attachment; filename*=utf-8''{quote(name)}",
            "Content-Length": str(spool.tell()),
        }
        return StreamingResponse(_blocks(spool), media_type="application/zip", headers=headers)


def _safe(name: str) -> str:
    return re.sub(r'[<>:"/\\|?*\0-\x1f\ud800-\udfff]', "_", name)


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while block := file.read(1 << 20):
            yield block
