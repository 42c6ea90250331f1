"""A client that has been given its page, but has not yet said that it has drawn it."""

import asyncio
import json

import panel as pn
from bokeh.protocol import Protocol
from bokeh.server.views.ws import WSHandler
from bokeh.util.token import generate_jwt_token, generate_session_id
from panel.io.server import get_server
from tornado.ioloop import IOLoop
from tornado.websocket import WebSocketHandler, websocket_connect

from tellurix_webapp.patches.ordering import keep_messages_in_order
from tests.servers import PATIENCE_S


async def ask(socket, kind):
    """Send a request, and return all the text that comes before the header of its reply."""
    for part in ({"msgid": kind, "msgtype": f"{kind}-REQ"}, {}, {}):
        await socket.write_message(json.dumps(part))
    before = ""
    while f"{kind}-REPLY" not in (frame := await socket.read_message()):
        before += frame
    return before


def test_a_message_is_written_whole_before_anything_is_awaited(monkeypatch):
    frames = []

    def write(socket, frame, binary=False):
        frames.append(frame)
        return asyncio.sleep(0)

    async def send():
        message = Protocol().create("ACK")
        sending = WSHandler.send_message(None, message)
        assert frames == [message.header_json, message.metadata_json, message.content_json]
        await sending

    monkeypatch.setattr(WebSocketHandler, "write_message", write)
    keep_messages_in_order()
    asyncio.run(send())


def test_a_part_that_is_added_meanwhile_reaches_it():
    column, documents, added = pn.Column(), [], asyncio.Event()

    def page():
        documents.append(pn.state.curdoc)
        return column

    def add():
        column.objects = [pn.Spacer(css_classes=["latecomer"])]
        documents[0].add_next_tick_callback(added.set)  # Panel's own turn comes first.

    async def visit():
        keep_messages_in_order()
        server = get_server(page, address="127.0.0.1", loop=IOLoop.current())
        server.start()
        token = generate_jwt_token(generate_session_id())
        address = f"ws://127.0.0.1:{server.port}/ws"
        socket = await websocket_connect(address, subprotocols=["bokeh", token])
        try:
            await socket.read_message()  # The server's greeting.
            await ask(socket, "PULL-DOC")
            documents[0].add_next_tick_callback(add)
            await added.wait()
            return await ask(socket, "SERVER-INFO")
        finally:
            socket.close()
            server.stop()

    assert "latecomer" in asyncio.run(asyncio.wait_for(visit(), PATIENCE_S))
