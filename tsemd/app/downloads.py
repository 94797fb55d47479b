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
        self._offers: dict[str, tuple[str, Path, list[Path]]] = {}

    def offer(self, results: Results, kind: str, files: list[Path]) -> str:
        """It is named for the clip, and for the object if it is one object's."""
        name = files[0].name if len(files) == 1 else f"{kind}.zip"
        if len(files) == 1 and kind in KINDS and Path(KINDS[kind].files[0]).stem == "{id}":
            name = results.objects[int(files[0].stem)][:60] + files[0].suffix
        name = re.sub(
            r'[<>:"/\\|?*\0-\x1f\ud800-\udfff]', "_", f"{Path(results.details()['title']).stem[:60]}-{name}"
        )
        self._offers[ticket := secrets.token_urlsafe(24)] = name, results.folder, files
        return ticket

    def response(self, ticket: str) -> Response:
        if (offer := self._offers.pop(ticket, None)) is None:
            raise HTTPException(404, "export it again")
        name, folder, files = offer
        if len(files) == 1:
            return FileResponse(files[0], filename=name)
        spool = tempfile.TemporaryFile()  # noqa: SIM115  (closed when it has been sent)
        with zipfile.ZipFile(spool, "w") as archive:
            for path in files:
                archive.write(path, path.relative_to(folder))
        headers = {
            "Content-Disposition": f"attachment; filename*=utf-8''{quote(name)}",
            "Content-Length": str(spool.tell()),
        }
        return StreamingResponse(_blocks(spool), media_type="application/zip", headers=headers)


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while block := file.read(1 << 20):
            yield block
