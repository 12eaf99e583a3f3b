"""Listening on this machine alone, until Ctrl-C."""

import logging
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from werkzeug.serving import BaseWSGIServer, make_server

from sourceplan.data.errors import InputError, flag, naming_flags
from sourceplan.page.desk import Desk
from sourceplan.page.routes import create_app

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Site:
    address: str
    """The page's address with its token, which is new each time."""
    server: BaseWSGIServer


@contextmanager
def listening(desk: Desk, port: int = 0) -> Iterator[Site]:
    """Listen on the port, or on a free one for 0. The desk's worker processes end with this context."""
    # Werkzeug's log line for each request would hold the token.
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    try:
        with _bound(port) as listener, naming_flags(marked=True):
            host, token = f"{LOOPBACK}:{listener.getsockname()[1]}", secrets.token_urlsafe(24)
            app = create_app(desk, host.removesuffix(":80"), token)
            with make_server(LOOPBACK, port, app, threaded=True, fd=listener.fileno()) as server:
                yield Site(f"http://{host}/?token={token}", server)
    finally:
        desk.optimiser.close()


def _bound(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError:
        raise InputError(
            f"{flag('port', port)} is in use, or not yours to use. Choose another, or 0 for any that is free."
        ) from None
