"""Keeps other web pages away from the embedded server.

CORS only stops a page from reading an answer. It lets plain POSTs and websockets through, and it does not apply to a
page whose own host name has been pointed at loopback (DNS rebinding). So such requests are refused outright.
"""

import re
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

Message = dict[str, Any]
Send = Callable[[Message], Awaitable[None]]
Application = Callable[[Message, Any, Send], Awaitable[None]]

LOOPBACK_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")
"""Any port will do, as an SSH tunnel may have another."""
REFUSAL = b"This server answers only its own pages, at 127.0.0.1 or localhost.\n"


def same_origin_only(application: Application) -> Application:
    """Returns the ASGI application, behind a guard that answers requests from other origins with 403."""

    async def guarded(scope: Message, receive: Any, send: Send) -> None:
        headers = {name.decode("latin-1"): value.decode("latin-1").lower() for name, value in scope.get("headers", ())}
        if scope["type"] == "lifespan" or _is_welcome(headers):
            await application(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await send({"type": "http.response.start", "status": 403, "headers": [(b"content-type", b"text/plain")]})
            await send({"type": "http.response.body", "body": REFUSAL})

    return guarded


def _is_welcome(headers: Mapping[str, str]) -> bool:
    """Returns whether a request comes from a program, from the server's own pages, or from following a link."""
    host = headers.get("host", "")
    # A browser names no origin for an image, a script or a frame.
    is_embedded = headers.get("sec-fetch-site", "").endswith("-site") and headers.get("sec-fetch-dest") != "document"
    return bool(LOOPBACK_HOST.fullmatch(host)) and headers.get("origin") in (None, f"http://{host}") and not is_embedded
