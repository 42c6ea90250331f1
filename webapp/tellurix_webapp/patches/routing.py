"""Bokeh's server has no public hook that runs before every route, including its own."""

from bokeh.server.server import BaseServer
from tornado import routing, web


def route_through(router: routing.Router, server: BaseServer) -> web.Application:
    """Send every request to `router`, and return the application to which it may pass them on."""
    server._http.request_callback = router
    application: web.Application = server._tornado
    return application
