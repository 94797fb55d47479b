"""Who may talk to the server. As in Jupyter, it is whoever has the token from the printed address."""

import secrets
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token
        self._cookie = f"tsemd-{port}"  # Cookies ignore ports, so two servers need two names.

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] == "http":
            await (self._answer_instead(Request(scope)) or self._app)(scope, receive, send_guarded)

    def _answer_instead(self, request: Request) -> Response | None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        # Any port will do, since an SSH tunnel may change it.
        if not _is_loopback(host) or origin not in (None, f"http://{host}"):
            return PlainTextResponse("This server answers only its own page.", 403)
        if self._is_token(request.query_params.get("token")) and request.url.path == "/":
            response = RedirectResponse("/", 303)
            response.set_cookie(self._cookie, self._token, httponly=True, samesite="strict")
            return response
        given = request.cookies.get(self._cookie), request.query_params.get("token")
        if not any(map(self._is_token, given)):
            return PlainTextResponse("Open the address that tsemd printed, with its token.", 401)
        # A page on another local port is the same site, so its requests carry the cookie.
        if request.headers.get("sec-fetch-site") in ("same-site", "cross-site") and request.url.path != "/":
            return PlainTextResponse("This server answers only its own page.", 403)
        return None

    def _is_token(self, text: str | None) -> bool:
        return secrets.compare_digest((text or "").encode(errors="replace"), self._token.encode())


def _is_loopback(host: str) -> bool:
    try:
        return urlsplit(f"//{host}").hostname in _LOOPBACK and "@" not in host
    except ValueError:
        return False
