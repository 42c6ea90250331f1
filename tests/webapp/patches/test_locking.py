"""A click that Panel defers, because it follows typing, runs with the document's lock."""

import asyncio

import panel as pn
from bokeh.events import ButtonClick
from bokeh.models import Button, Div, TextInput
from bokeh.util.token import generate_jwt_token, generate_session_id
from panel.io.server import get_server
from tornado.ioloop import IOLoop
from tornado.websocket import websocket_connect

from tellurix_webapp.patches.locking import lock_deferred_callbacks
from tests.servers import PATIENCE_S


def test_a_click_straight_after_typing_can_change_a_bokeh_model():
    field, label, documents = pn.widgets.TextInput(), Div(text="before"), []
    button = pn.widgets.Button()
    called, outcomes = asyncio.Event(), []

    def page():
        documents.append(pn.state.curdoc)
        return pn.Column(field, button, label)

    def relabel(_):
        try:
            label.text = "after"
            outcomes.append("changed")
        finally:
            called.set()

    def type_and_click():
        documents[0].select_one({"type": TextInput}).value = "typed"
        documents[0].callbacks.trigger_event(ButtonClick(documents[0].select_one({"type": Button})))

    async def visit():
        lock_deferred_callbacks()
        server = get_server(page, address="127.0.0.1", loop=IOLoop.current())
        server.start()
        token = generate_jwt_token(generate_session_id())
        address = f"ws://127.0.0.1:{server.port}/ws"
        socket = await websocket_connect(address, subprotocols=["bokeh", token])
        try:
            await socket.read_message()  # The server's greeting.
            documents[0].add_next_tick_callback(type_and_click)
            await called.wait()
        finally:
            socket.close()
            server.stop()

    button.on_click(relabel)
    asyncio.run(asyncio.wait_for(visit(), PATIENCE_S))
    assert outcomes == ["changed"]
