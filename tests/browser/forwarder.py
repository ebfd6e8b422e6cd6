"""A stand-in for bad Wi-Fi, between the browser and a test's own server on loopback."""

import socket
import threading
from contextlib import suppress
from urllib.parse import urlsplit


class Forwarder:
    """Passes bytes both ways, except while it is stalled: then they are lost."""

    def __init__(self, server):
        self._target = ("127.0.0.1", urlsplit(server.address).port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"http://127.0.0.1:{self._listener.getsockname()[1]}/"
        self._sockets, self._stalled = [], False
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                far = socket.create_connection(self._target)
                self._sockets += [near, far]
                for pair in ((near, far), (far, near)):
                    pair[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pass_on, args=pair, daemon=True).start()

    def _pass_on(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                if not self._stalled:
                    sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    def stall(self):
        self._stalled = True

    def drop(self):
        """Cut every connection, and let new ones through."""
        old, self._sockets = self._sockets, []
        for each in old:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
            each.close()
        self._stalled = False

    def __enter__(self):
        return self

    def __exit__(self, *details):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.drop()
