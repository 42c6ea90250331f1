"""A router of ours sees the requests to Bokeh's own routes."""

import asyncio

import panel as pn
from panel.io.server import get_server
from tornado.httpclient import AsyncHTTPClient
from tornado.ioloop import IOLoop
from tornado.routing import Router

from tellurix_webapp.patches.routing import route_through


class Recorder(Router):
    def __init__(self, server):
        self.paths, self.application = [], route_through(self, server)

    def find_handler(self, request, **_):
        self.paths.append(request.path)
        return self.application.find_handler(request)


def test_a_request_passes_the_router_and_is_still_answered():
    async def visit():
        server = get_server(pn.Spacer, address="127.0.0.1", loop=IOLoop.current())
        recorder = Recorder(server)
        server.start()
        try:
            answer = await AsyncHTTPClient().fetch(f"http://127.0.0.1:{server.port}/metadata")
        finally:
            server.stop()
        return answer.code, recorder.paths

    assert asyncio.run(visit()) == (200, ["/metadata"])
