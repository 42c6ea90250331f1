"""A client that keeps cookies and follows no redirect, and can read a page over its websocket."""

import asyncio
import http.client
import json
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from http.cookies import SimpleCookie
from urllib.parse import urlencode, urljoin, urlsplit

from tornado.httpclient import HTTPRequest
from tornado.websocket import websocket_connect

from tests.servers import PATIENCE_S, form

PASSWORD = "correct horse"


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode(errors="replace")

    @property
    def json(self):
        return json.loads(self.body)


class Client:
    def __init__(self, url, token=None):
        self.url, self.cookies = url, {}
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}

    def _with(self, headers):
        cookie = "; ".join(f"{name}={value}" for name, value in self.cookies.items())
        return self._headers | ({"Cookie": cookie} if cookie else {}) | (headers or {})

    def ask(self, path, body=None, headers=None, method=None):
        address = urlsplit(urljoin(self.url, path))
        assert address.hostname == "127.0.0.1"
        connection = http.client.HTTPConnection(address.netloc, timeout=PATIENCE_S)
        try:
            target = address._replace(scheme="", netloc="").geturl()
            method = method or ("GET" if body is None else "POST")
            connection.request(method, target, body, self._with(headers))
            response = connection.getresponse()
            answer = Answer(response.status, response.headers, response.read())
        finally:
            connection.close()
        for header in answer.headers.get_all("Set-Cookie", []):
            self.cookies |= {name: got.coded_value for name, got in SimpleCookie(header).items()}
        return answer

    def upload(self, files, headers=None, route="api/surveys", **fields):
        body, kind = form(files, **fields)
        return self.ask(route, body, kind | (headers or {}))

    def sign_in(self, name, password=PASSWORD, headers=None, **more):
        token = re.search(r'name="_xsrf" value="([^"]+)"', self.ask("login").text)[1]
        fields = {"_xsrf": token, "username": name, "password": password, **more}
        kind = {"Content-Type": "application/x-www-form-urlencoded"}
        return self.ask("login", urlencode(fields), kind | (headers or {}))

    def session(self, path):
        """Open a page, and return the token of its session."""
        answer = self.ask(path)
        assert answer.status == 200, (path, answer.status)
        return re.search(r'"token":\s*"([^"]+)"', answer.text)[1]

    def page(self, path, token=None, headers=None):
        """Return all that a page sends over its websocket, or `None` if that is closed."""
        token = token or self.session(path)
        address = f"{urljoin(self.url, path).partition('?')[0].rstrip('/')}/ws"
        request = HTTPRequest(address.replace("http", "ws", 1), headers=self._with(headers))
        pulling = _pull(request, token)
        with ThreadPoolExecutor(1) as pool:  # Playwright may have a loop running in this thread.
            return pool.submit(asyncio.run, pulling).result()


def signed_in(url, name, password=PASSWORD):
    client = Client(url)
    assert client.sign_in(name, password).status == 303
    return client


async def _pull(request, token):
    socket = await websocket_connect(request, subprotocols=["bokeh", token])
    try:
        if await socket.read_message() is None:
            return None
        for part in ({"msgid": "1", "msgtype": "PULL-DOC-REQ"}, {}, {}):
            await socket.write_message(json.dumps(part))
        while (message := await socket.read_message()) is not None:
            if isinstance(message, str) and '"roots"' in message:
                return message
        return None
    finally:
        socket.close()
