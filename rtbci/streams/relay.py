"""Letting other programs on this machine find all of our streams.

A client such as LabRecorder asks on LSL's shared port, and of the outlets there only one gets a
query that is sent to 127.0.0.1. The relay passes each on to every outlet's own port. It listens
and sends on 127.0.0.1 alone, so no firewall asks about it.
"""

import select
import socket
import sys
import threading
from contextlib import suppress

from rtbci.streams.network import DISCOVERY_PORT, OUTLET_PORTS

_LOOPBACK = "127.0.0.1"


class Relay:
    """Runs until closed. The port goes to whoever bound it last, so open it after the outlets."""

    def __init__(self, port: int = DISCOVERY_PORT, outlet_ports: range = OUTLET_PORTS) -> None:
        self._outlet_ports = outlet_ports
        self._closing = threading.Event()
        if listener := _listen(port):
            threading.Thread(
                target=self._run, args=[listener], name="discovery relay", daemon=True
            ).start()

    def close(self) -> None:
        """Stop within a moment."""
        self._closing.set()

    def _run(self, listener: socket.socket) -> None:
        with listener, socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.bind((_LOOPBACK, 0))
            while not self._closing.is_set():
                if select.select([listener], [], [], 0.2)[0]:
                    with suppress(OSError):
                        if (query := listener.recv(4096)).startswith(b"LSL:shortinfo"):
                            for port in self._outlet_ports:
                                sender.sendto(query, (_LOOPBACK, port))


def _listen(port: int) -> socket.socket | None:
    listener = socket.socket(type=socket.SOCK_DGRAM)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if sys.platform == "darwin":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        listener.bind((_LOOPBACK, port))
    except OSError:
        listener.close()
        return None
    return listener
