"""A page's changes reach the browser in the order in which they were made.

Bokeh writes its changes when the callback ends. Panel writes its own at once, or later if Bokeh is
writing. Either may overtake the other, and the browser then drops a change to a plot that it has
not been given yet, or has just lost.
"""

import asyncio
import json
from collections.abc import Awaitable
from contextlib import suppress
from typing import Any

from bokeh.protocol.message import Message
from bokeh.server.views.ws import WSHandler
from tornado.websocket import WebSocketClosedError, WebSocketHandler


def keep_messages_in_order() -> None:
    """Make Bokeh write each message whole, as soon as it is made. Panel then never has to wait."""
    WSHandler.send_message = _send_at_once


def _send_at_once(socket: WSHandler, message: Message[Any]) -> Awaitable[object]:
    frames: list[str | bytes] = [message.header_json, message.metadata_json, message.content_json]
    for buffer in message.buffers:
        frames += [json.dumps(buffer.ref), buffer.to_bytes()]
    writes = []
    with suppress(WebSocketClosedError):  # The page has been left.
        for frame in frames:
            writes.append(WebSocketHandler.write_message(socket, frame, isinstance(frame, bytes)))
    return asyncio.gather(*writes, return_exceptions=True)
