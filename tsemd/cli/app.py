"""tsemd app."""

import secrets
import socket
import threading
import webbrowser
from argparse import Namespace
from contextlib import suppress

import numpy as np
import uvicorn

from tsemd.app.guard import Guard
from tsemd.app.opening import Setup, open_session
from tsemd.app.server import Server
from tsemd.cli.common import load_pipeline, load_segmenter
from tsemd.core.errors import InputError
from tsemd.tracking.pipeline import TRACKING, as_pipeline
from tsemd.tracking.tracker import Tracker

_USUAL_PORT = 8765


def app(options: Namespace) -> None:
    name = options.pipeline or ("robust" if options.use or options.set else None)
    pipeline = as_pipeline(load_pipeline(name, options), TRACKING) if name else None
    segmenter = load_segmenter(options.segmenter, options)
    setup = Setup(pipeline, segmenter, options.plugin, options.channel, options.frames)
    with _listening(options.port) as listener:
        server = Server(open_session(options.source, options.out, options.video, setup), setup)
        token, port = secrets.token_urlsafe(32), listener.getsockname()[1]
        address = f"http://127.0.0.1:{port}/?token={token}"
        print(
            f"Open {address}\nYour work is saved in {server.session.results.folder}. Ctrl-C stops.",
            flush=True,
        )
        threading.Thread(target=_warm_up, daemon=True).start()
        if not options.no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        # An access log would hold the token.
        config = uvicorn.Config(
            Guard(server.app, token, port),
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=3,
        )
        try:
            with suppress(KeyboardInterrupt):
                uvicorn.Server(config).run([listener])
        finally:
            server.session.close()


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        raise InputError(f"cannot listen on port {port}: {error.strerror}; try --port 0") from None


def _warm_up() -> None:
    """Load or compile the inner loops while the user looks for the object."""
    image = np.random.default_rng(0).integers(0, 99, (64, 64, 3), np.uint8)
    image[20:44, 20:44] += 150
    tracker = Tracker(threads=1)
    tracker.init(image, clicks=[(32, 32)])
    tracker.update(image, clicks=[(5, 5)])
