"""All of a page's changes reach the browser, in the order in which they were made.

Bokeh writes its changes when the callback ends. Panel writes its own at once, or later if Bokeh is
writing. Either may overtake the other, and the browser then drops a change to a plot that it has
not been given yet, or has just lost.

Until the browser says that it has drawn the page, Panel also discards changes of layout, on the
ground that the whole page is yet to be sent. It may have been sent already.
"""

import asyncio
import json
from collections.abc import Awaitable
from contextlib import suppress
from threading import Lock
from typing import Any
from weakref import WeakSet

from bokeh.document import Document
from bokeh.document.events import DocumentChangedEvent, DocumentPatchedEvent, MessageSentEvent
from bokeh.protocol.message import Message
from bokeh.server.views.ws import WSHandler
from panel.io import document as panel_document
from tornado.websocket import WebSocketClosedError, WebSocketHandler

_SENT: WeakSet[Document] = WeakSet()
_drain: Any = getattr(panel_document, "_drain_unconnected_events", None)
"""`None` in versions of Panel that lack it, and so never call its replacement."""


def keep_messages_in_order() -> None:
    """Make Bokeh write each message whole, as soon as it is made. Panel then never has to wait."""
    WSHandler.send_message = _send_at_once
    panel_document._drain_unconnected_events = _drain_keeping_changes


def _drain_keeping_changes(doc: Document, lock: Lock) -> list[DocumentChangedEvent]:
    changes: list[DocumentChangedEvent] = [
        event
        for event in (doc.callbacks._held_events if doc in _SENT else ())
        if isinstance(event, DocumentPatchedEvent) and not isinstance(event, MessageSentEvent)
    ]
    return [*changes, *_drain(doc, lock)]


def _send_at_once(socket: WSHandler, message: Message[Any]) -> Awaitable[object]:
    if message.msgtype == "PULL-DOC-REPLY" and socket.connection:
        _SENT.add(socket.connection.session.document)
    frames: list[str | bytes] = [message.header_json, message.metadata_json, message.content_json]
    for buffer in message.buffers:
        frames += [json.dumps(buffer.ref), buffer.to_bytes()]
    writes = []
    with suppress(WebSocketClosedError):  # The page has been left.
        for frame in frames:
            writes.append(WebSocketHandler.write_message(socket, frame, isinstance(frame, bytes)))
    return asyncio.gather(*writes, return_exceptions=True)
