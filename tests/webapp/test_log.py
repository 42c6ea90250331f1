"""What the server's log leaves out."""

import asyncio
import logging

import pytest
from tornado.websocket import WebSocketClosedError

from tellurix_webapp.server import is_worth_logging


@pytest.mark.parametrize(
    ("error", "is_kept"),
    [(asyncio.CancelledError(), False), (WebSocketClosedError(), False), (KeyError(), True)],
)
def test_an_answer_to_a_page_that_has_gone_is_no_fault(error, is_kept):
    record = logging.makeLogRecord({"exc_info": (type(error), error, None)})
    assert is_worth_logging(record) == is_kept
