"""The routes. No request names a path: frames go by number, exports by kind, and projects by a handle."""

import json
import re
import tempfile
import threading
from collections.abc import AsyncIterator, Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from tsemd.app import projects, uploads
from tsemd.app.downloads import Downloads
from tsemd.app.edits import EDIT
from tsemd.app.frames import as_runs
from tsemd.app.notes import in_page_words
from tsemd.app.opening import Setup, demo_folder, earlier_work_on, new_session, open_demo, reopen
from tsemd.app.session import Cancelled, Session
from tsemd.app.timeline import timeline_of
from tsemd.core import limits
from tsemd.core.errors import InputError, StageError
from tsemd.core.text import is_label
from tsemd.project.finding import NotFound
from tsemd.project.folder.destination import locked, numbered_folders
from tsemd.project.folder.export_kinds import KINDS
from tsemd.project.folder.sources import FootageError, footage_of
from tsemd.prompts.prompt import Prompt
from tsemd.runs.run import Run

_STATIC = Path(__file__).parent / "static"
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


class Server:
    """With no `session`, the page shows the projects of the working directory."""

    def __init__(self, session: Session | None, setup: Setup | None = None) -> None:
        self.current, self._setup = (
            session,
            replace(setup or Setup(), frames=None, channel=None, fps=None, arena=None, scale=None),
        )
        self._home = session.results.folder.absolute().parent if session else Path()
        self._pages = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}
        self._switching, self._downloads = threading.RLock(), Downloads()
        self._search: Path | None = None
        """The picture of the last search that failed."""
        routes = [
            Route("/", self.page),
            Route("/static/{name}", self.page),
            Route("/download/{ticket}", self.download),
            Route("/api/state", self.state),
            Route("/api/projects", self.projects),
            Route("/api/projects/{handle}", self.thumbnail),
            Route("/api/projects/{handle}", self.open, methods=["POST"]),
            Route("/api/projects/{handle}", self.rename, methods=["PATCH"]),
            Route("/api/projects/{handle}", self.remove, methods=["DELETE"]),
            Route("/api/{key}/boxes/{index:int}", self.boxes),
            Route("/api/{key}/blurred/{index:int}", self.blurred),
            Route("/api/{key}/search", self.search),
            Route("/api/{key}/review", self.review, methods=["POST"]),
            Route("/api/{key}/dismiss/{index:int}", self.dismiss, methods=["POST"]),
            Route("/api/{key}/timeline", self.timeline),
            Route("/api/{key}/frames/{index:int}", self.frame),
            Route("/api/{key}/masks/{index:int}", self.mask),
            Route("/api/{key}/look/{index:int}", self.look, methods=["POST"]),
            Route("/api/{key}/edit", self.edit, methods=["POST"]),
            Route("/api/{key}/export/{kind}", self.export, methods=["POST"]),
            Route("/api/{key}/upload", self.upload, methods=["POST"]),
            Route("/api/{key}/prompts/{index:int}", self.prompts, methods=["POST"]),
            Route("/api/{key}/{action}", self.act, methods=["POST"]),
        ]
        kinds = (HTTPException, InputError, StageError, OSError, ValidationError, Exception)
        self.app = Starlette(routes=routes, exception_handlers=dict.fromkeys(kinds, self._in_plain_words))

    @property
    def session(self) -> Session:
        if self.current is None:
            raise HTTPException(409, "no project is open")
        return self.current

    def page(self, request: Request) -> Response:
        if (path := self._pages.get(request.path_params.get("name", "index.html"))) is None:
            raise HTTPException(404)
        return FileResponse(path, media_type=_TYPES[path.suffix])

    def state(self, request: Request) -> Response:
        with self._switching:
            return _Json(self.current and self.current.state())

    def projects(self, request: Request) -> Response:
        with self._switching:
            cards = [projects.card(run, self._is_open(run.folder)) for run in projects.runs_in(self._home)]
        return _Json({"home": str(self._home.absolute()), "projects": cards})

    def thumbnail(self, request: Request) -> Response:
        return Response(projects.thumbnail(self._run(request)), media_type="image/jpeg")

    def open(self, request: Request) -> Response:
        if request.path_params["handle"] == "demo":
            self._switch(demo_folder(self._home), lambda: open_demo(self._home, self._setup))
        else:
            self._reopen(self._run(request).folder)
        return self.state(request)

    def rename(self, request: Request) -> Response:
        folder, title = self._run(request).folder, request.query_params.get("title", "").strip()
        if not is_label(title):
            raise InputError(f"a name is one line of 1 to {limits.NAME_LENGTH} letters")
        if self._is_open(folder):
            self.session.rename(title)
        else:
            with locked(folder):
                projects.amend(folder, title=title)
        return _Json({})

    def remove(self, request: Request) -> Response:
        with self._switching:
            if self._is_open(folder := self._run(request).folder):
                session, self.current = self.session, None
                session.close(update=False)
            return _Json({"news": projects.remove(folder)})

    def boxes(self, request: Request) -> Response:
        return _Json(self._session(request).results.boxes(request.path_params["index"]))

    def blurred(self, request: Request) -> Response:
        return _picture(*self._session(request).blurred(request.path_params["index"]))

    def search(self, request: Request) -> Response:
        if not (self._session(request) and self._search):
            raise HTTPException(404)
        return FileResponse(self._search, media_type="image/png")

    def review(self, request: Request) -> Response:
        doubts = (session := self._session(request)).review()
        return _Json(session.state() | {"toCheck": doubts})

    def dismiss(self, request: Request) -> Response:
        self._session(request).notes.dismiss(request.path_params["index"])
        return self.state(request)

    def timeline(self, request: Request) -> Response:
        return _Json(timeline_of(self._session(request).results))

    def frame(self, request: Request) -> Response:
        return _picture(*self._session(request).frames.get(request.path_params["index"]))

    def mask(self, request: Request) -> Response:
        results, index = self._session(request).results, request.path_params["index"]
        is_before = "before" in request.query_params
        return _Json(as_runs(results.labels(index, is_before)) if index in results.frames else [])

    def look(self, request: Request) -> Response:
        self._session(request).look_ahead(request.path_params["index"])
        return Response(status_code=204)

    async def edit(self, request: Request) -> Response:
        body = b"".join([chunk async for chunk in _limited(request, limits.REQUEST_BYTES)])
        await run_in_threadpool(self._session(request).edit, EDIT.validate_json(body))
        return await run_in_threadpool(self.state, request)

    def act(self, request: Request) -> Response:
        session = self._session(request)
        actions: dict[str, Callable[[], None]] = {
            "track": session.track,
            "stop": session.stop,
            "cancel": session.cancel,
            "undo": session.undo,
            "redo": session.redo,
        }
        if (action := actions.get(request.path_params["action"])) is None:
            raise HTTPException(404)
        action()
        return self.state(request)

    def export(self, request: Request) -> Response:
        session, kind = self._session(request), request.path_params["kind"]
        if kind not in ("masks", "table", *KINDS):
            raise HTTPException(404)
        ticket = self._downloads.offer(session.results, kind, session.export(kind))
        return _Json(session.state() | {"download": f"/download/{ticket}"})

    def download(self, request: Request) -> Response:
        return self._downloads.response(request.path_params["ticket"])

    async def upload(self, request: Request) -> Response:
        """Footage that has a project already opens that. It must be that of any project that is named."""
        title = request.query_params.get("name", "video")[: limits.NAME_LENGTH]
        folder = numbered_folders(self._home)[-1]
        folder.mkdir()
        try:
            chunks = _limited(request, limits.UPLOAD_BYTES)
            path = await uploads.receive(chunks, folder, title, "folder" in request.query_params)
            await run_in_threadpool(self._open_upload, path, title, request)
        except InputError as error:
            raise InputError(
                re.sub(rf"{re.escape(str(folder))}.footage(\.\w+)?", lambda _: title, str(error))
            ) from None
        finally:
            if not (folder / "run.json").exists():
                uploads.discard(folder)
        return await run_in_threadpool(self.state, request)

    async def prompts(self, request: Request) -> Response:
        """One file, or several that are read as a folder."""
        session = self._session(request)
        with tempfile.TemporaryDirectory(prefix="tsemd-") as private:
            folder = Path(private, "your", "files")  # Deep, since a list of classes is looked for above it.
            await uploads.receive_files(_limited(request, limits.TEXT_BYTES), folder, uploads.PROMPT_SUFFIXES)
            path = files[0] if len(files := list(folder.iterdir())) == 1 else folder
            options = _Import.model_validate(dict(request.query_params)).model_dump()
            prompt = Prompt(path, frame=request.path_params["index"], **options)
            names = session.notes.names
            names[folder] = "what you chose"
            readings, ids = await run_in_threadpool(session.take_prompts, prompt)
        understood = [in_page_words(one, names)[0] for one in readings]
        return _Json(await run_in_threadpool(session.state) | {"understood": understood, "marked": ids})

    def _open_upload(self, path: Path, title: str, request: Request) -> None:
        setup = replace(self._setup, channel=request.query_params.get("channel"))
        if handle := request.query_params.get("project"):
            earlier: Path | None = (run := self._run(request, handle)).folder
            footage_of(run, path)
        else:
            uploads.check_is_a_film(path, setup.channel)
            earlier = earlier_work_on(str(path), self._home, Setup(channel=setup.channel))
        if not earlier:
            self._switch(None, lambda: new_session(str(path), path.parent, title, setup, is_copy=True))
            return
        try:
            self._reopen(earlier)
        except FootageError:
            with locked(earlier):
                projects.take_in(path, earlier)
            self._reopen(earlier)

    def _reopen(self, folder: Path) -> None:
        """With the tracker that it has, whichever the command gave for new projects."""
        self._switch(folder, lambda: reopen(folder, None, Setup(plugins=self._setup.plugins)))

    def _switch(self, folder: Path | None, opener: Callable[[], Session]) -> None:
        with self._switching:
            if folder and self._is_open(folder):
                return
            old, self.current = self.current, opener()
            print(f"Your work is now saved in {self.current.results.folder}.", flush=True)
            if old:
                self.current.notes.names = old.notes.names | self.current.notes.names
                self.current.notes.add(old.close())

    def _is_open(self, folder: Path) -> bool:
        return bool(self.current and folder.exists() and self.current.results.folder.samefile(folder))

    def _run(self, request: Request, handle: str | None = None) -> Run:
        for run in projects.runs_in(self._home):
            if projects.handle_of(run.folder) == (handle or request.path_params["handle"]):
                return run
        raise HTTPException(404, "that project is no longer here")

    def _in_plain_words(self, request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException):
            return _Json({"error": error.detail}, error.status_code)
        if isinstance(error, ValidationError):
            return _Json({"error": f"the request is not valid: {error.errors()[0]['msg']}"}, 400)
        text = (
            f"{error.filename}: {error.strerror}"
            if isinstance(error, OSError) and error.filename
            else str(error)
        )
        if isinstance(error, NotFound):
            self._search, text = error.picture, text.replace(str(error.picture), "The picture")
        names = {self._home.absolute(): "this folder"} | (self.current.notes.names if self.current else {})
        words, control = in_page_words(text, names)
        control = "cancelled" if isinstance(error, Cancelled) else control
        return _Json({"error": words, "control": control}, 400 if isinstance(error, InputError) else 500)

    def _session(self, request: Request) -> Session:
        if request.path_params["key"] != (session := self.session).key:
            raise HTTPException(409, "another tab has opened another project")
        return session


class _Import(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    first_number: int | None = None
    min_score: float | None = None


def _picture(data: bytes, time: float) -> Response:
    return Response(data, media_type="image/jpeg", headers={"Frame-Time": str(time)})


class _Json(JSONResponse):
    def render(self, content: Any) -> bytes:
        return json.dumps(
            content, separators=(",", ":")
        ).encode()  # Escaped, since a file's name may be no Unicode.


async def _limited(request: Request, limit: int) -> AsyncIterator[bytes]:
    refusal = HTTPException(413, f"that is over the limit of {limit >> 20:,} MiB")
    declared, size = request.headers.get("content-length", ""), 0
    if declared.isdecimal() and int(declared) > limit:
        raise refusal
    async for chunk in request.stream():
        if (size := size + len(chunk)) > limit:
            raise refusal
        yield chunk
