"""Locking a server, signing in and out, tokens, and OpenID Connect."""

import asyncio
import base64
import hashlib
import io
import os
import sqlite3
import zlib
from contextlib import closing

import pytest

from tellurix.cli.main import main
from tellurix_db.access.actors import TooOften
from tellurix_db.catalogue import Catalogue
from tellurix_webapp.access.openid import Provider
from tellurix_webapp.access.rates import Backoff, RateLimiter
from tests.clients import PASSWORD, Client, signed_in
from tests.db import samples
from tests.servers import Server
from tests.webapp.access import openid_stand_in

FILES = [samples.table_file()]


@pytest.fixture(scope="module")
def provider():
    with openid_stand_in.Provider() as running:
        yield running


@pytest.fixture(scope="module")
def server(tmp_path_factory, provider):
    variables = {
        "TELLURIX_WORKERS": "0",
        "TELLURIX_OIDC_ISSUER": provider.issuer,
        "TELLURIX_OIDC_CLIENT_ID": openid_stand_in.CLIENT,
        "TELLURIX_OIDC_AUDIENCES": "trusted",
        "TELLURIX_OIDC_CLIENT_SECRET": openid_stand_in.SECRET,
    }
    server = Server(tmp_path_factory.mktemp("login"), env=os.environ | variables)
    with Catalogue(server.database) as server.catalogue:
        for name in ("ana", "ben", "cy"):
            server.catalogue.accounts.add(name, PASSWORD)
        server.catalogue.accounts.add("dee@example.org", None)
        with server:
            yield server


@pytest.mark.long
def test_a_server_without_accounts_is_for_this_machine_until_one_is_made(tmp_path, monkeypatch):
    with Server(tmp_path, "--workers", "0") as server:
        anyone = Client(server.url)
        assert anyone.upload(FILES, {"Origin": server.url.rstrip("/")}).status == 201
        for foreign in ({"Origin": "null"}, {"Sec-Fetch-Site": "same-site"}):
            assert anyone.upload(FILES, foreign).status == 403
        script = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}
        assert anyone.ask("api/runs", headers=script).status == 403
        assert anyone.ask("api/runs", headers=script | {"Sec-Fetch-Dest": "document"}).status == 200
        for host, status in (("localhost:9", 200), ("[::1]", 200), ("elsewhere.invalid", 403)):
            assert anyone.ask("api/runs", headers={"Host": host}).status == status
        assert anyone.ask("healthz", headers={"Host": "elsewhere.invalid"}).status == 200

        monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\n"))
        assert main(["user", "add", "ana", "--password-stdin", "--db", server.database]) == 0
        assert (anyone.ask("api/runs").status, anyone.ask("").status) == (401, 302)
        ana = signed_in(server.url, "ANA")
        assert ana.ask("api/surveys/1/export").status == 200

        server.stop()
        server.start()
        assert ana.ask("api/runs").status == 200


def test_the_cookie_is_kept_from_scripts_and_secrets_from_the_catalogue(server):
    client = Client(server.url)
    cookie = client.sign_in("ana").headers["Set-Cookie"]
    assert "; Path=/; HttpOnly; SameSite=Lax" in cookie
    assert "Secure" not in cookie
    secure = Client(server.url).sign_in("ana", headers={"X-Forwarded-Proto": "https"})
    assert secure.headers["Set-Cookie"].endswith("; Secure")

    payload = base64.urlsafe_b64decode(client.session("account") + "==")
    packed = payload.decode().partition('"__bk__zlib_": "')[2].partition('"')[0]
    assert b"tellurix-" not in zlib.decompress(base64.urlsafe_b64decode(packed + "=="))

    token = server.catalogue.credentials.add_token("ana", "kept")
    with closing(sqlite3.connect(server.catalogue.location)) as connection:
        stored = "".join(connection.iterdump())
    assert stored.count("$argon2id$") == 3
    assert PASSWORD not in stored
    assert token not in stored


def test_sign_in_returns_only_to_our_own_pages(server):
    asked = Client(server.url).ask("run?id=7").headers["Location"]
    assert asked == "/login?next=%2Frun%3Fid%3D7"
    for wanted, given in [
        ("/run?id=7", "/run?id=7"),
        *((f"{start}elsewhere.invalid", "/") for start in ("//", "/\\", "https://", "/\t/")),
    ]:
        assert Client(server.url).sign_in("ana", next=wanted).headers["Location"] == given


def test_forged_forms_are_refused(server):
    foreign = {"Origin": "http://elsewhere.invalid"}
    assert Client(server.url).sign_in("ana", headers=foreign).status == 403
    assert Client(server.url).sign_in("ana", _xsrf="00").status == 403
    ana = signed_in(server.url, "ana")
    assert ana.ask("logout", b"", foreign).status == 403
    assert ana.upload(FILES, foreign).status == 403
    ana.ask("logout")
    assert ana.ask("api/runs").status == 200


def test_signing_out_or_a_new_password_ends_a_copied_cookie(server):
    first, copy = signed_in(server.url, "ben"), Client(server.url)
    second, copy.cookies = signed_in(server.url, "ben"), dict(first.cookies)
    first.ask("logout", b"")
    assert [client.ask("api/runs").status for client in (first, copy, second)] == [401, 401, 200]
    server.catalogue.accounts.set_password("ben", "another password")
    assert second.ask("api/runs").status == 401


def test_failures_look_alike_and_are_slowed(server):
    client = Client(server.url)
    for name in ("cy", "<b>nobody</b>", "dee@example.org"):
        answer = client.sign_in(name, "wrong")
        assert (answer.status, "<b>" in answer.text) == (401, False)
        assert "name or the password" in answer.text
    assert 429 in (client.sign_in("cy", "wrong").status for _ in range(12))
    assert client.sign_in("ana").status == 303


def test_the_pause_doubles_and_a_stranger_does_not_keep_a_colleague_out():
    now = [0.0]
    backoff = Backoff(lambda: now[0])
    for _ in range(Backoff.FREE + 1):
        backoff.attempt("ana", "far")
    for pause in (2, 4, 8):
        with pytest.raises(TooOften, match=f"in {pause} seconds"):
            backoff.attempt("Ana", "far")
        now[0] += pause
        backoff.attempt("ana", "far")
    backoff.attempt("ana", "home")
    backoff.succeeded("ana", "home")
    with pytest.raises(TooOften):  # noqa: PT012
        for number in range(Backoff.FREE_SHARED):
            backoff.attempt("ana", f"host {number}")
    backoff.attempt("ana", "home")
    for number in range(Backoff.FREE_SHARED + 1):
        backoff.attempt(f"user{number}", "spraying")
    with pytest.raises(TooOften):
        backoff.attempt("one more", "spraying")


def test_a_rate_charges_all_keys_or_none_and_returns_after_its_window(monkeypatch):
    now, limiter = [1000.0], RateLimiter(60)
    monkeypatch.setattr("time.time", lambda: now[0])
    for now[0] in (1000, 1020):
        limiter.spend({"a": 10}, "Ten.", 5)
    with pytest.raises(TooOften, match=r"Ten\..* 40 seconds"):
        limiter.spend({"b": 5, "a": 10}, "Ten.", 5)
    now[0] = 1060
    limiter.spend({"b": 5, "a": 10}, "Ten.", 5)


def test_a_token_acts_as_its_holder_until_it_is_revoked(server, capsys):
    command = ["user", "token", "cy", "my script", "--db", server.database]
    assert main(command) == 0
    script = Client(server.url, capsys.readouterr().out.strip())
    made = script.upload(FILES, project="Basin").json
    assert (made["author"], made["project"]) == ("cy", "cy/Basin")
    assert main([*command, "--revoke"]) == 0
    refused = script.ask("api/runs")
    assert (refused.status, refused.headers["WWW-Authenticate"]) == (401, "Bearer")
    expired = server.catalogue.credentials.add_token("cy", "old", days=-1)
    assert Client(server.url, expired).ask("api/runs").status == 401


def through(provider, client, **claims):
    provider.claims = claims
    there = client.ask("login/openid?next=/catalogue").headers["Location"]
    return Client(provider.issuer).ask(there).headers["Location"]


def test_openid_signs_in_the_account_that_an_admin_made(server, provider):
    dee, client = {"sub": "7", "email": "dee@example.org"}, Client(server.url)
    provider.userinfo = dee
    assert "login/openid" in client.ask("login").text
    assert client.ask(through(provider, client, sub="7")).headers["Location"] == "/catalogue"
    assert client.upload(FILES).json["author"] == "dee@example.org"
    assert not {"id_token", "access_token", "user"} & set(client.cookies)

    for claims, status in [
        (dee | {"sub": "someone who took the address"}, 403),
        ({"sub": "8", "email": "ana"}, 403),
        ({"sub": "9", "email": "unknown@example.org"}, 403),
        (dee | {"email_verified": False}, 403),
        (dee | {"aud": "another client"}, 401),
        (dee | {"aud": [openid_stand_in.CLIENT, "another client"]}, 401),
        (dee | {"aud": "trusted"}, 401),
        (dee | {"azp": "another client"}, 401),
        (dee | {"aud": [openid_stand_in.CLIENT, "trusted"], "azp": "trusted"}, 401),
        (dee | {"iss": "http://elsewhere.invalid"}, 401),
        (dee | {"exp": 1}, 401),
        (dee | {"exp": None}, 401),
        (dee | {"iss": None}, 401),
        (dee | {"sub": ""}, 401),
    ]:
        client = Client(server.url)
        assert client.ask(through(provider, client, **claims)).status == status, claims
        assert client.ask("api/runs").status == 401
    client, both = Client(server.url), [openid_stand_in.CLIENT, "trusted"]
    assert client.ask(through(provider, client, **dee, aud=both, azp=both[0])).status == 302
    assert client.ask(through(provider, client, **dee, aud=both)).status == 302
    planted = through(provider, Client(server.url), **dee)
    assert Client(server.url).ask(planted).status == 400
    assert Client(server.url).ask("login/openid?error=access_denied").status == 401


@pytest.mark.parametrize("accepts", ["client_secret_basic", "client_secret_post"])
@pytest.mark.parametrize("offers", ["nothing", "that one", "both"])
def test_the_secret_is_sent_as_the_provider_wants_it(accepts, offers):
    async def exchange(ours):
        await ours.discover()
        return await ours.tokens({"code": "c", "code_verifier": "v", "redirect_uri": "r"})

    challenge = openid_stand_in.encoded(hashlib.sha256(b"v").digest())
    asked = {"code_challenge": challenge, "redirect_uri": "r", "client_id": openid_stand_in.CLIENT}
    ways = {"that one": [accepts], "both": ["client_secret_basic", "client_secret_post"]}
    with openid_stand_in.Provider() as theirs:
        theirs.accepts, theirs.offers, theirs.asked["c"] = accepts, ways.get(offers), asked
        ours = Provider(theirs.issuer, openid_stand_in.CLIENT, openid_stand_in.SECRET)
        assert asyncio.run(exchange(ours))["access_token"] == "access"
