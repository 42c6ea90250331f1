"""An OpenID Connect provider on loopback that signs in whoever `claims` describes."""

import base64
import hashlib
import json
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote_plus, urlencode, urlsplit

CLIENT, SECRET = "tellurix", "the client's secret: 1+1%"


def encoded(content):
    return base64.urlsafe_b64encode(content).decode().rstrip("=")


class Provider(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.issuer = f"http://127.0.0.1:{self.server_port}"
        self.claims, self.userinfo, self.asked = {}, {}, {}
        self.offers, self.accepts = None, "client_secret_basic"
        """The ways to send a secret that it describes, and the one that this client must use."""
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address, issuer = urlsplit(self.path), self.server.issuer
        if address.path == "/.well-known/openid-configuration":
            names = ("authorization", "token", "userinfo")
            about = {f"{name}_endpoint": f"{issuer}/{name}?policy=a" for name in names}
            if self.server.offers:
                about["token_endpoint_auth_methods_supported"] = self.server.offers
            self.answer({"issuer": issuer} | about)
        elif dict(parse_qsl(address.query)).get("policy") != "a":
            self.answer({"error": "invalid_request"}, 400)
        elif address.path == "/userinfo":
            is_known = self.headers["Authorization"] == "Bearer access"
            self.answer(self.server.userinfo, 200 if is_known else 401)
        else:
            code, query = secrets.token_hex(), dict(parse_qsl(address.query))
            self.server.asked[code] = query
            back = f"{query['redirect_uri']}?{urlencode({'code': code, 'state': query['state']})}"
            self.answer({}, 302, Location=back)

    def do_POST(self):
        sent = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        if self.client_of(sent) != (self.server.accepts, CLIENT, SECRET):
            self.answer({"error": "invalid_client"}, 401)
            return
        asked = self.server.asked.pop(sent["code"], {})
        challenge = encoded(hashlib.sha256(sent["code_verifier"].encode()).digest())
        expected = asked.get("code_challenge"), asked.get("redirect_uri"), asked.get("client_id")
        if (challenge, sent["redirect_uri"], CLIENT) != expected:
            self.answer({"error": "invalid_grant"}, 400)
            return
        usual = {"iss": self.server.issuer, "aud": CLIENT, "iat": time.time() + 5}
        usual["exp"] = time.time() + 3600  # Its clock is a little ahead of the client's.
        parts = [b'{"alg":"RS256"}', json.dumps(usual | self.server.claims).encode(), b"signature"]
        self.answer({"access_token": "access", "id_token": ".".join(map(encoded, parts))})

    def client_of(self, sent):
        if not (header := self.headers["Authorization"]):
            return "client_secret_post", sent.get("client_id"), sent.get("client_secret")
        pair = base64.b64decode(header.removeprefix("Basic ")).decode().split(":")
        is_alone = "client_secret" not in sent
        return is_alone and ("client_secret_basic", *map(unquote_plus, pair))

    def answer(self, content, status=200, **headers):
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *words):
        pass
