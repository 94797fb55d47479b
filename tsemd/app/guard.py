"""Who may talk to the server. As in Jupyter, it is whoever has the token from the printed address.

The page keeps the token in its own storage and sends it in a header. A browser is given no cookie, since it
would hand that to every other server on this machine.
"""

import asyncio
import hashlib
import logging
import secrets
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "strict-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """All that is the user's lies under /api, but for downloads, whose own addresses are secret."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._cookie = f"tsemd-{port}-{hashlib.sha256(token.encode()).hexdigest()[:8]}"

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request = Request(scope)
        is_script = "sec-fetch-mode" not in request.headers and "Mozilla" not in request.headers.get(
            "user-agent", ""
        )

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                (headers := MutableHeaders(scope=message)).update(_HEADERS)
                if is_script and self._is_token(request.query_params.get("token")):
                    headers.append(
                        "set-cookie", f"{self._cookie}={self._token}; HttpOnly; Path=/; SameSite=strict"
                    )
            await send(message)

        try:
            await (self._refusal(request) or self._app)(scope, receive, send_guarded)
        except (ClientDisconnect, asyncio.CancelledError):  # The tab was closed, or the server is stopping.
            return
        except Exception as error:
            logging.getLogger("tsemd").error(f"a request failed: {type(error).__name__}: {error}")

    def _refusal(self, request: Request) -> Response | None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        # Any port will do, since an SSH tunnel may change it.
        if not _is_loopback(host) or origin not in (None, f"http://{host}"):
            return PlainTextResponse("This server answers only its own page.", 403)
        if not request.scope["path"].startswith("/api"):
            return None
        given = (
            request.headers.get("tsemd-token"),
            request.query_params.get("token"),
            request.cookies.get(self._cookie),
        )
        if not any(map(self._is_token, given)):
            return PlainTextResponse("Open the address that tsemd printed, with its token.", 401)
        if request.headers.get("sec-fetch-site") in ("same-site", "cross-site"):
            return PlainTextResponse("This server answers only its own page.", 403)
        return None

    def _is_token(self, text: str | None) -> bool:
        return secrets.compare_digest((text or "").encode(errors="replace"), self._token.encode())


def _is_loopback(host: str) -> bool:
    try:
        return urlsplit(f"//{host}").hostname in _LOOPBACK and "@" not in host
    except ValueError:
        return False
