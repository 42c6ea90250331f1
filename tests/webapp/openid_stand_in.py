"""An OpenID Connect provider on loopback that signs in whoever `claims` describes."""

import base64
import hashlib
import json
import secrets
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

CLIENT, SECRET = "tellurix", "the client's secret"


def encoded(content):
    return base64.urlsafe_b64encode(content).decode().rstrip("=")


class Provider(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.issuer = f"http://127.0.0.1:{self.server_port}"
        self.claims, self.userinfo, self.asked = {}, {}, {}
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *exception):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        address, issuer = urlsplit(self.path), self.server.issuer
        if address.path == "/.well-known/openid-configuration":
            names = ("authorization", "token", "userinfo")
            self.answer({"issuer": issuer} | {f"{n}_endpoint": f"{issuer}/{n}" for n in names})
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
        asked = self.server.asked.pop(sent["code"], {})
        challenge = encoded(hashlib.sha256(sent["code_verifier"].encode()).digest())
        expected = asked.get("code_challenge"), asked.get("redirect_uri"), CLIENT, SECRET
        if (challenge, sent["redirect_uri"], sent["client_id"], sent["client_secret"]) != expected:
            self.answer({"error": "invalid_grant"}, 400)
            return
        usual = {"iss": self.server.issuer, "aud": CLIENT, "exp": time.time() + 3600}
        parts = [b'{"alg":"RS256"}', json.dumps(usual | self.server.claims).encode(), b"signature"]
        self.answer({"access_token": "access", "id_token": ".".join(map(encoded, parts))})

    def answer(self, content, status=200, **headers):
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(json.dumps(content).encode())

    def log_message(self, *words):
        pass
