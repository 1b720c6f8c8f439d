"""The live page's process: a read-only web server that reads the flight's news from its standard input.

That pipe closes when the flight's process ends, however it ends, and the server ends with it. But a tablet may be out
of reach just then. So after a survey that is done, the server stays until every page that watched has seen the end,
the next survey wants the port, or STAY_S have passed.
"""

import ipaddress
import os
import pickle
import select
import socket
import sys
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING, BinaryIO

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.gzip import GZipMiddleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from radiomap.view.live.feed import STAYS, handover_address
from radiomap.view.live.watch import Watch
from radiomap.view.page import render_page

if TYPE_CHECKING:
    from radiomap.view.live.map import PageMap

NICENESS = 5  # the flight's own processes come first
MOST_CONNECTIONS = 200
STAY_S = 1800.0
FRESH = {"Cache-Control": "no-store"}
BINARY = "application/octet-stream"


def make_app(watch: Watch, hosts: list[str]) -> Starlette:
    """The routes, which answer only requests for one of `hosts`. Starlette runs each plain function in a thread."""
    html = render_page("live", watch.settings, {"background": bool(watch.settings.background)})

    def latest() -> "PageMap":
        if watch.map is None:
            raise HTTPException(404, "there is no map yet")
        return watch.map

    async def page(_: Request) -> Response:
        return HTMLResponse(html, headers=FRESH)

    async def status(request: Request) -> Response:
        if "page" in request.query_params:
            watch.note_page(request.query_params["page"], request.query_params.get("end"))
        return JSONResponse(watch.status(), headers=FRESH)

    async def path(_: Request) -> Response:
        return JSONResponse(watch.path, headers=FRESH)

    def view(request: Request) -> Response:
        body = latest().view(request.query_params.get("transmitter"), _whole_number(request, "altitude"))
        return Response(body, headers=FRESH, media_type=BINARY)

    def whole(_: Request) -> Response:
        return Response(latest().whole, headers=FRESH, media_type=BINARY)

    def point(request: Request) -> Response:
        live = latest()
        iy = _whole_number(request, "iy")
        ix = _whole_number(request, "ix")
        rows, columns = live.survey.layers.grid.shape
        if iy is None or ix is None or not (0 <= iy < rows and 0 <= ix < columns):
            raise HTTPException(404, "iy and ix name no cell of the map")
        return Response(live.point(iy, ix), headers=FRESH, media_type=BINARY)

    def background(request: Request) -> Response:
        if (found := latest().background()) is None:
            return JSONResponse(None, headers=FRESH)
        if request.url.path.endswith(".webp"):
            return Response(found.webp, headers=FRESH, media_type="image/webp")
        return JSONResponse({"address": "background.webp", "corners": found.corners}, headers=FRESH)

    routes = [
        Route("/", page),
        Route("/status", status),
        Route("/path", path),
        Route("/map", view),
        Route("/whole", whole),
    ]
    routes += [Route("/point", point), Route("/background", background), Route("/background.webp", background)]
    middleware = [Middleware(TrustedHostMiddleware, allowed_hosts=hosts), Middleware(GZipMiddleware)]
    return Starlette(routes=routes, middleware=middleware)


def _whole_number(request: Request, name: str) -> int | None:
    try:
        return int(request.query_params[name])
    except (KeyError, ValueError):
        return None


def _follow(pipe: BinaryIO, watch: Watch, listener: socket.socket) -> None:
    """Take the flight's news until there is no more, and end the process."""
    try:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                watch.take(pickle.load(pipe))
        if watch.awaits_a_page:
            _stay(watch, listener)
    except Exception:
        sys.excepthook(*sys.exc_info())
    os._exit(0)


def _stay(watch: Watch, listener: socket.socket) -> None:
    with socket.socket(socket.AF_UNIX) as handover:
        handover.bind(handover_address(listener.getsockname()[1]))
        handover.listen()
        with suppress(BrokenPipeError):
            os.write(sys.stdout.fileno(), STAYS)
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())  # whoever reads the flight's output may finish
        until_s = time.monotonic() + STAY_S
        while watch.awaits_a_page and time.monotonic() < until_s:
            if select.select([handover], [], [], 0.2)[0]:
                break
        listener.close()


def main(listener: socket.socket) -> None:
    os.nice(NICENESS)
    pipe = open(sys.stdin.fileno(), "rb", closefd=False)  # noqa: SIM115 - sys.stdin's lock would hang the exit
    try:
        news = pickle.load(pipe)
    except (EOFError, pickle.UnpicklingError):
        return
    settings, report = news["settings"]
    watch = Watch(report)
    watch.take(news)
    threading.Thread(target=_follow, args=(pipe, watch, listener), daemon=True).start()
    # On loopback, a web page elsewhere must not read the flight by pointing a name of its own at this computer.
    private = listener.family == socket.AF_INET and ipaddress.ip_address(listener.getsockname()[0]).is_loopback
    app = make_app(watch, ["localhost", "127.0.0.1", settings.view_host] if private else ["*"])
    config = uvicorn.Config(
        app,
        ws="none",
        lifespan="off",
        log_level="error",
        server_header=False,
        limit_concurrency=MOST_CONNECTIONS,
        timeout_graceful_shutdown=1,
    )
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    main(socket.socket(fileno=int(sys.argv[1])))
