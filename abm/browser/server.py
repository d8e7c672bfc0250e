"""Serve the pages to this computer alone, and to no other site's page."""

import json
import socket
import threading
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import (
    FileResponse,
    HTMLResponse,
    JSONResponse,
    PlainTextResponse,
    RedirectResponse,
    Response,
)
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from abm.browser import uploads
from abm.browser.pages.base import Desk, HerdPage, Page, templates
from abm.browser.pages.describe import DescribePage
from abm.browser.pages.fit import FitPage
from abm.browser.pages.invade import InvadePage
from abm.browser.pages.results import JobPage, ResultsPage, file_of_results
from abm.browser.pages.run import RunPage
from abm.browser.pages.start import StartPage
from abm.browser.pages.watch import WatchPage
from abm.browser.port import HOST
from abm.errors import InputError, PartmigError

_OWN_NAMES = (HOST, "localhost")
_OF_A_HERD: list[type[HerdPage]] = [DescribePage, RunPage, FitPage, InvadePage, WatchPage]
_STATIC = {"page.js": "text/javascript", "start.js": "text/javascript", "page.css": "text/css"}
_LARGEST_MESSAGE = 2 * uploads.MOST_BYTES
_POLICY = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'"
_POLICY_OF_RESULTS = (
    "sandbox allow-downloads allow-scripts; default-src data: blob: 'unsafe-inline'; "
    "frame-ancestors 'self'"
)
"""A file in a folder of results may come from anyone, so it counts as another site's page."""


def serve(listener: socket.socket, desk: Desk, first_page: str) -> None:
    """Serve the pages until Ctrl-C, which also cancels any jobs."""
    config = uvicorn.Config(
        site(desk, first_page),
        loop="asyncio",
        ws="none",
        log_level="warning",
        timeout_graceful_shutdown=2,
    )
    try:
        uvicorn.Server(config).run([listener])
    finally:
        desk.jobs.cancel_all()


def site(desk: Desk, first_page: str = "/start") -> Starlette:
    """Make the application. A GET draws a page, and a POST to the same address acts on it."""
    lock = threading.Lock()  # Matplotlib, the warnings and the models serve one thread at a time.

    def herd_page(kind: type[HerdPage]) -> Callable[[str], Page]:
        return lambda name: kind(desk, desk.workspace.draft(name))

    def result_file(request: Request) -> Response:
        path = file_of_results(desk, request.path_params["name"], request.path_params["file"])
        if path is None:
            return PlainTextResponse("There is no such file.", 404)
        headers = {"Content-Security-Policy": _POLICY_OF_RESULTS}
        return FileResponse(
            path, filename=None if path.suffix == ".html" else path.name, headers=headers
        )

    def static_file(request: Request) -> Response:
        if (name := request.path_params["name"]) not in _STATIC:
            return PlainTextResponse("There is no such file.", 404)
        return FileResponse(Path(__file__).with_name("static") / name, media_type=_STATIC[name])

    routes = [
        Route("/", lambda request: RedirectResponse(first_page)),
        Route("/static/{name}", static_file),
        _route("/start", lambda name: StartPage(desk), lock),
        # These two take no lock, so that a job can be cancelled while a model is compiling.
        _route("/results", lambda name: ResultsPage(desk), nullcontext()),
        _route("/results/{name}", lambda name: JobPage(desk, name), nullcontext()),
        Route("/results/{name}/{file}", result_file),
        *(_route(f"/herd/{{name}}/{kind.name}", herd_page(kind), lock) for kind in _OF_A_HERD),
    ]
    return Starlette(routes=routes, middleware=[Middleware(_for_own_pages)])


def _route(path: str, page_of: Callable[[str], Page], lock: AbstractContextManager[Any]) -> Route:
    def draw(name: str) -> Response:
        document = templates().get_template("document.html")
        with lock:
            try:
                page = page_of(name)
                page.arrive()
                return HTMLResponse(document.render(title=name, body=page.html()))
            except PartmigError as error:
                view = {"page": "", "herd": None, "problem": str(error)}
                body = templates().get_template("problem.html").render(view)
                return HTMLResponse(document.render(title=name, body=body), 404)

    def act(name: str, message: dict[str, Any]) -> Response:
        with lock:
            try:
                return JSONResponse(page_of(name).answer(message))
            except PartmigError as error:
                return JSONResponse({"problem": str(error)})

    async def respond(request: Request) -> Response:
        name = request.path_params.get("name", "")
        if request.method != "POST":
            return await run_in_threadpool(draw, name)
        try:
            message = await _message_in(request)
        except InputError as error:
            return JSONResponse({"problem": str(error)}, 400)
        return await run_in_threadpool(act, name, message)

    return Route(path, respond, methods=["GET", "POST"])


async def _message_in(request: Request) -> dict[str, Any]:
    """Read an action. No form on another site can send JSON as such."""
    if request.headers.get("content-type") != "application/json":
        raise InputError("An action must be sent as JSON.")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > _LARGEST_MESSAGE:
            raise InputError(f"That is larger than the limit of {uploads.MOST_BYTES // 10**6} MB.")
    try:
        message = json.loads(body)
        json.dumps(message, ensure_ascii=False).encode()  # Half a letter cannot be stored.
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        raise InputError("That action cannot be read.")
    return message


def _for_own_pages(app: ASGIApp) -> ASGIApp:
    """Refuse other sites' pages, which can reach localhost too if open in the same browser."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.setdefault("Content-Security-Policy", _POLICY)
                headers.update({"X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"})
            await send(message)

        if scope["type"] == "lifespan" or is_own(Headers(scope=scope)):
            await app(scope, receive, send_with_policy)
        else:
            await PlainTextResponse("For localhost only.", 403)(scope, receive, send)

    return guarded


def is_own(headers: Mapping[str, str]) -> bool:
    """Say whether a request names this computer, and comes from no other site's page.

    Another site may link to a page, since opening one changes nothing.
    """
    host = headers.get("host", "")
    is_from_elsewhere = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    if is_from_elsewhere and headers.get("sec-fetch-dest") != "document":
        return False
    return host.partition(":")[0] in _OWN_NAMES and headers.get("origin") in (
        None,
        f"http://{host}",
    )
