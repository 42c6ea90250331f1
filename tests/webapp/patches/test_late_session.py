"""A browser that connects after its page's session has expired is given a new session."""

import asyncio
import re

from bokeh.protocol import Protocol
from bokeh.util.token import generate_jwt_token, generate_session_id
from tornado.httpclient import HTTPRequest
from tornado.websocket import websocket_connect

from tests.servers import PATIENCE_S, Server


async def home_by_socket_alone(server):
    request = HTTPRequest(f"ws://127.0.0.1:{server.port}/ws", request_timeout=PATIENCE_S)
    token = generate_jwt_token(generate_session_id())
    socket = await websocket_connect(request, subprotocols=["bokeh", token])
    await socket.read_message()  # The server's greeting: it listens from now on.
    asking = Protocol().create("PULL-DOC-REQ")
    for part in (asking.header_json, asking.metadata_json, asking.content_json):
        await socket.write_message(part)
    while '"roots"' not in (frame := await socket.read_message()):
        pass
    socket.close()
    return frame


def test_a_session_made_by_the_socket_takes_its_styles_from_the_server(tmp_path):
    with Server(tmp_path, "--workers", "0") as server:
        document = asyncio.run(home_by_socket_alone(server))
    sheets = re.findall(r'"url": ?"([^"]*\.css[^"]*)"', document)
    assert any("static/extensions/panel" in url for url in sheets)
    assert [url for url in sheets if "//" in url] == []
