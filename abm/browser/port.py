"""Take a port that only this computer can reach."""

import errno
import socket

from abm.errors import InputError

HOST = "127.0.0.1"
_LAST_PORT = 65535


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
