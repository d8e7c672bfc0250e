"""Serve the dashboard to this computer alone, from files that are already on it."""

import errno
import os
import socket
import warnings
from collections.abc import Callable
from importlib import metadata
from typing import Any

from abm.errors import InputError, PartmigError
from abm.extras import how_to_install

HOST = "127.0.0.1"
_LAST_PORT = 65535
_OWN_NAMES = (HOST, "localhost")


def require_assets() -> None:
    """Refuse to go on without Solara's assets, which it would otherwise fetch from the internet."""
    try:
        metadata.distribution("solara-assets")
    except metadata.PackageNotFoundError:
        raise PartmigError(f"this needs solara-assets: {how_to_install('dashboard')}") from None


def listen(port: int) -> socket.socket:
    """Take the port now, so that one in use is known before anything slow is done."""
    if not 0 <= port <= _LAST_PORT:
        raise InputError(f"--port must be from 0 to {_LAST_PORT}, not {port}")
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        fault = "is in use" if error.errno == errno.EADDRINUSE else "is not allowed"
        raise InputError(
            f"port {port} {fault}: choose another with --port, or --port 0 for any free one"
        ) from None


def serve(
    listener: socket.socket, new_run: Callable[[], Any], on_ready: Callable[[], None]
) -> None:
    """Serve the dashboard until Ctrl-C. Each tab of a browser gets a run of its own."""
    os.environ |= {  # Solara reads its settings as it is imported.
        "SOLARA_APP": "abm.browser.watch.served",
        "SOLARA_MODE": "production",
        "SOLARA_ASSETS_PROXY": "true",
        "SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false",
        "SOLARA_THEME_LOADER": "plain",
        "SOLARA_THEME_SHOW_BANNER": "false",
        "SOLARA_THEME_TITLE": "partmig",
    }
    warnings.filterwarnings("ignore", "Cookies with samesite")
    import uvicorn
    from solara.server import settings
    from solara.server.starlette import app
    from starlette.routing import Mount
    from starlette.staticfiles import StaticFiles

    from abm.browser.watch import served

    served.new_run = new_run
    # In front of Solara's own route, which would download whatever is asked for and missing.
    files = StaticFiles(directory=settings.assets.proxy_cache_dir)
    app.routes.insert(0, Mount("/_solara/cdn", files))
    config = uvicorn.Config(
        _for_own_pages(app), loop="asyncio", log_level="warning", timeout_graceful_shutdown=2
    )
    on_ready()
    uvicorn.Server(config).run([listener])


def _for_own_pages(app: Any) -> Any:
    """Refuse other sites' pages, which can reach localhost too if open in the same browser."""
    from starlette.responses import PlainTextResponse

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        headers = {name: value.decode("latin-1") for name, value in scope.get("headers", [])}
        if scope["type"] == "lifespan" or is_own(headers.get(b"host", ""), headers.get(b"origin")):
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse("For localhost only.", 403)(scope, receive, send)

    return guarded


def is_own(host: str, origin: str | None) -> bool:
    """Say whether a request names this computer, and comes from no other site's page."""
    return host.partition(":")[0] in _OWN_NAMES and origin in (None, f"http://{host}")
