import asyncio
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest
from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from tornado import web

from qepwidgets.server.routes import KernelSocket


def test_the_handshake_stops_if_the_visitor_has_left_meanwhile(monkeypatch):
    async def wait_for_the_kernel(socket):
        socket.connection = connection
        socket.on_close()

    connection = Mock()
    monkeypatch.setattr(KernelWebsocketHandler, "pre_get", wait_for_the_kernel)
    socket = object.__new__(KernelSocket)
    socket.application = Mock(settings={"visitors": Mock(seats=["k"])})
    socket.kernel_id, socket.close_code = "k", None
    # On a thread of its own, as a browser test may have left an event loop on this one.
    with ThreadPoolExecutor(1) as pool, pytest.raises(web.Finish):
        pool.submit(asyncio.run, socket.pre_get()).result()
    socket.on_close()
    assert (socket.get_status(), connection.disconnect.call_count) == (410, 1)
