"""The routes. No request names a path: there is one session, and frames and exports go by number and kind."""

import json
import re
import tempfile
import zipfile
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Route

from tsemd.app.edits import EDIT
from tsemd.app.frames import as_runs
from tsemd.app.opening import Setup, new_session
from tsemd.app.session import Session
from tsemd.core import limits
from tsemd.core.errors import InputError, StageError
from tsemd.io.results.exports import KINDS
from tsemd.jobs.destination import numbered_folders

_STATIC = Path(__file__).parent / "static"
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class Server:
    def __init__(self, session: Session, setup: Setup | None = None) -> None:
        self.session, self._setup = session, replace(setup or Setup(), frames=None, channel=None)
        self._pages = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}
        routes = [
            Route("/", self.page),
            Route("/static/{name}", self.page),
            Route("/api/state", self.state),
            Route("/api/{key}/timeline", self.timeline),
            Route("/api/{key}/frames/{index:int}", self.frame),
            Route("/api/{key}/masks/{index:int}", self.mask),
            Route("/api/{key}/edit", self.edit, methods=["POST"]),
            Route("/api/{key}/export/{kind}", self.export, methods=["POST"]),
            Route("/api/{key}/download/{kind}", self.download),
            Route("/api/{key}/upload", self.upload, methods=["POST"]),
            Route("/api/{key}/{action}", self.act, methods=["POST"]),
        ]
        kinds = (HTTPException, InputError, StageError, OSError, ValidationError)
        self.app = Starlette(routes=routes, exception_handlers=dict.fromkeys(kinds, _in_plain_words))
        self._exported: dict[tuple[str, str], list[Path]] = {}

    def page(self, request: Request) -> Response:
        if (path := self._pages.get(request.path_params.get("name", "index.html"))) is None:
            raise HTTPException(404)
        return FileResponse(path, media_type=_TYPES[path.suffix])

    def state(self, request: Request) -> Response:
        return _Json(self.session.state())

    def timeline(self, request: Request) -> Response:
        return _Json(self._session(request).timeline())

    def frame(self, request: Request) -> Response:
        data, time = self._session(request).frames.get(request.path_params["index"])
        return Response(data, media_type="image/jpeg", headers={"Frame-Time": str(time)})

    def mask(self, request: Request) -> Response:
        return _Json(as_runs(self._session(request).results.labels(request.path_params["index"])))

    async def edit(self, request: Request) -> Response:
        body = b"".join([chunk async for chunk in _limited(request, limits.REQUEST_BYTES)])
        await run_in_threadpool(self._session(request).edit, EDIT.validate_json(body))
        return await run_in_threadpool(self.state, request)

    def act(self, request: Request) -> Response:
        session = self._session(request)
        actions: dict[str, Callable[[], None]] = {
            "track": session.track,
            "stop": session.stop,
            "undo": session.undo,
            "redo": session.redo,
        }
        if (action := actions.get(request.path_params["action"])) is None:
            raise HTTPException(404)
        action()
        return self.state(request)

    def export(self, request: Request) -> Response:
        session, kind = self._session(request), request.path_params["kind"]
        if kind not in ("masks", *KINDS):
            raise HTTPException(404)
        self._exported[session.key, kind] = session.export(kind)
        return self.state(request)

    def download(self, request: Request) -> Response:
        session, kind = self._session(request), request.path_params["kind"]
        if not (files := self._exported.get((session.key, kind))):
            raise HTTPException(404, "export this kind first")
        if len(files) == 1:
            return FileResponse(files[0], filename=files[0].name)
        spool = tempfile.TemporaryFile()  # noqa: SIM115  (closed when it has been sent)
        with zipfile.ZipFile(spool, "w") as archive:
            for path in files:
                archive.write(path, path.relative_to(session.results.folder))
        headers = {
            "Content-Disposition": f'attachment; filename="{kind}.zip"',
            "Content-Length": str(spool.tell()),
        }
        return StreamingResponse(_blocks(spool), media_type="application/zip", headers=headers)

    async def upload(self, request: Request) -> Response:
        """The video is kept in a new results folder, under a name of our own."""
        title = request.query_params.get("name", "video")[: limits.NAME_LENGTH]
        suffix = re.search(r"\.[A-Za-z0-9]{1,5}\Z", title)
        folder = numbered_folders(self._session(request).results.folder.parent)[-1]
        path = folder / f"footage{suffix[0].lower() if suffix else ''}"
        folder.mkdir()
        try:
            with path.open("xb") as file:
                async for chunk in _limited(request, limits.UPLOAD_BYTES):
                    file.write(chunk)
            _check_stands_alone(path)
            session = await run_in_threadpool(new_session, str(path), folder, title, self._setup)
        except BaseException as error:
            path.unlink(missing_ok=True)
            with suppress(OSError):
                folder.rmdir()
            if isinstance(error, InputError):
                raise InputError(str(error).replace(str(path), title)) from None
            raise
        old, self.session = self.session, session
        await run_in_threadpool(old.close)
        return await run_in_threadpool(self.state, request)

    def _session(self, request: Request) -> Session:
        if request.path_params["key"] != (session := self.session).key:
            raise HTTPException(409, "another tab has opened other footage")
        return session


class _Json(JSONResponse):
    def render(self, content: Any) -> bytes:
        return json.dumps(
            content, separators=(",", ":")
        ).encode()  # Escaped, since a file's name may be no Unicode.


def _check_stands_alone(path: Path) -> None:
    """A playlist names other files, and so would let a request read them."""
    with path.open("rb") as file:
        if b"\0" not in file.read(4096):
            raise InputError(f"{path}: this is text or is empty, and is not a video")


async def _limited(request: Request, limit: int) -> AsyncIterator[bytes]:
    refusal = HTTPException(413, f"that is over the limit of {limit >> 20:,} MiB")
    declared, size = request.headers.get("content-length", ""), 0
    if declared.isdecimal() and int(declared) > limit:
        raise refusal
    async for chunk in request.stream():
        if (size := size + len(chunk)) > limit:
            raise refusal
        yield chunk


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while block := file.read(1 << 20):
            yield block


def _in_plain_words(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _Json({"error": error.detail}, error.status_code)
    if isinstance(error, ValidationError):
        return _Json({"error": f"the request is not valid: {error.errors()[0]['msg']}"}, 400)
    if isinstance(error, OSError) and error.filename:
        return _Json({"error": f"{error.filename}: {error.strerror}"}, 500)
    return _Json({"error": str(error)}, 400 if isinstance(error, InputError) else 500)
