"""The dashboard's process: a web server, and the worker that computes for it."""

import asyncio
import ipaddress
import logging
import signal
import sys
import threading
import webbrowser
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from panel.io.server import Server, get_server
from threadpoolctl import threadpool_limits
from tornado.httputil import HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import ErrorHandler
from tornado.websocket import WebSocketClosedError

from ..engine.errors import InputError
from ..engine.jobs.queue import JobQueue
from .downloads import ROUTE, Download
from .page import open_page


def serve(runs: Path, *, address: str, port: int, show: bool) -> None:
    """Serve the dashboard until SIGINT or SIGTERM. Port 0 takes any free port."""
    queue, loop = JobQueue(runs), asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    loop.set_exception_handler(_unless_tab_closed)
    server = _listen(queue, address, port)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(loop.stop))
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
    url = f"http://{f'[{host}]' if ':' in host else host}:{server.port}/"
    try:
        # Drawing is slower with more threads, which must compete with the worker for cores.
        with queue, threadpool_limits(limits=1):
            server.start()
            if not is_loopback(address):
                print(
                    f"snaking: warning: listening on {address} with no authentication. Anyone who "
                    "can reach this port can start jobs and read the runs.",
                    file=sys.stderr,
                )
            print(f"Snaking is at {url} with its runs in {queue.folder}", file=sys.stderr)
            if show:
                # A browser that runs in the terminal would not return.
                threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
            loop.run_forever()
    finally:
        server.unlisten()


def _unless_tab_closed(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def _listen(queue: JobQueue, address: str, port: int) -> Server:
    if not 0 <= port <= 65535:
        raise InputError(f"There is no port {port}. Give --port a number from 1024 to 65535.")
    if not address:
        raise InputError("--address is empty. Give 127.0.0.1, or 0.0.0.0 for every interface.")
    # Bokeh's list of origins cannot say "any port", so _Foreign checks them, and Bokeh's warning
    # that any origin is allowed would be false.
    logging.getLogger("bokeh.server").setLevel(logging.ERROR)
    try:
        server = get_server(
            {"/": lambda: open_page(queue)},
            port=port,
            address=address,
            title="Snaking",
            websocket_origin="*",
            extra_patterns=[(ROUTE, Download, {"queue": queue})],
        )
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"Cannot listen on {address}, port {port}: {getattr(error, 'strerror', error)}. If "
            "Snaking is running there already, open it; otherwise change --port or --address."
        ) from None
    refusal = Rule(_Foreign(local=is_loopback(address)), ErrorHandler, {"status_code": 403})
    server._tornado.default_router.rules.insert(0, refusal)
    return server


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


class _Foreign(Matcher):
    """Requests made by another site's page, directly or through a name that points here."""

    def __init__(self, *, local: bool) -> None:
        self._local = local

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        try:
            host = urlsplit(f"//{request.host}")
            origin = urlsplit(request.headers.get("Origin", f"//{request.host}"))
        except ValueError:
            return {}
        if self._local:
            return None if is_loopback(host.hostname) and is_loopback(origin.hostname) else {}
        return None if origin.netloc.lower() == host.netloc.lower() else {}
