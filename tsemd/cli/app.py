"""tsemd app."""

import os
import secrets
import socket
import sys
import tempfile
import threading
import webbrowser
from argparse import Namespace
from contextlib import suppress
from pathlib import Path

import numpy as np
import uvicorn

from tsemd.app.guard import Guard
from tsemd.app.opening import Setup, open_session
from tsemd.app.projects import runs_in
from tsemd.app.server import Server
from tsemd.cli.common import load_pipeline, load_segmenter
from tsemd.core.errors import InputError
from tsemd.tracking.interfaces import TRACKING
from tsemd.tracking.pipeline import as_pipeline
from tsemd.tracking.tracker import Tracker

_USUAL_PORT = 8765


def app(options: Namespace) -> None:
    name = options.pipeline or ("robust" if options.use or options.set else None)
    pipeline = as_pipeline(load_pipeline(name, options), TRACKING) if name else None
    segmenter = load_segmenter(options.segmenter, options)
    setup = Setup(
        pipeline,
        segmenter,
        options.plugin,
        options.channel,
        options.frames,
        options.fps,
        options.arena,
        options.scale,
    )
    with _listening(options.port) as listener, tempfile.TemporaryDirectory(prefix="tsemd-") as private:
        starts_at_list = not (options.source or options.out) and runs_in(Path())
        session = None if starts_at_list else open_session(options.source, options.out, options.video, setup)
        server = Server(session, setup)
        token, port = secrets.token_urlsafe(32), listener.getsockname()[1]
        address = f"http://127.0.0.1:{port}/?token={token}"
        place = f"Your work is saved in {session.results.folder}." if session else "Choose a project there."
        print(f"Open {address}\n{place} Ctrl-C stops.", flush=True)
        threading.Thread(target=_warm_up, daemon=True).start()
        if not options.no_browser and _has_screen():
            threading.Thread(target=_open_browser, args=(address, Path(private)), daemon=True).start()
        # An access log would hold the token.
        config = uvicorn.Config(
            Guard(server.app, token, port),
            log_level="critical",
            access_log=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=3,
        )
        try:
            with suppress(KeyboardInterrupt):
                uvicorn.Server(config).run([listener])
        finally:
            with suppress(KeyboardInterrupt):  # A second Ctrl-C. Every edit is saved already.
                if server.current:
                    server.current.close()


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser in the terminal."""
    return sys.platform in ("win32", "darwin") or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )


def _open_browser(address: str, private: Path) -> None:
    """Through a file that only this user can read, since anyone can list a command line."""
    (path := private / "open.html").write_text(f'<meta http-equiv="refresh" content="0;url={address}">')
    webbrowser.open(path.as_uri())


def _listening(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        raise InputError(f"cannot listen on port {port}: {error.strerror}; try --port 0") from None
    # asyncio sets TCP_NODELAY only on a socket that says that it is TCP. Else each answer waits 40 ms.
    return socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP, listener.detach())


def _warm_up() -> None:
    """Load or compile the inner loops while the user looks for the object."""
    image = np.random.default_rng(0).integers(0, 99, (64, 64, 3), np.uint8)
    image[20:44, 20:44] += 150
    tracker = Tracker(threads=1)
    tracker.init(image, clicks=[(32, 32)])
    tracker.update(image, clicks=[(5, 5)])
