"""A team's server under a prefix, behind a real nginx that is set up as the manual says."""

import re
import shutil
import socket
import subprocess
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from tellurix_db.catalogue import Catalogue
from tests.clients import PASSWORD, Client, signed_in
from tests.db import samples
from tests.project import ROOT
from tests.servers import Server, wait_for

pytestmark = pytest.mark.long

MANUAL = ROOT / "docs/reference/server.md"
MARKUP = "<img src=x onerror=boom()>"


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    if not (nginx := shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")):
        pytest.skip("needs nginx")
    folder = tmp_path_factory.mktemp("team")
    server = Server(folder, "--workers", "0", "--prefix", "/mt", "--behind-proxy")
    with Catalogue(server.database) as catalogue, server:
        catalogue.accounts.add("ana", PASSWORD)
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        location = re.search(r"(?s)```nginx\n(.*?)```", MANUAL.read_text())[1]
        location = location.replace("5006", str(server.port))
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        (folder / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; events {} http { access_log off;"
            + "".join(f"{kind}_temp_path {kind};" for kind in kinds)
            + f"server {{ listen 127.0.0.1:{port}; {location} }} }}"
        )
        proxy = subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"])
        try:
            wait_for(lambda: proxy.poll() is not None or is_listening(port), "nginx")
            assert proxy.poll() is None
            url = f"http://127.0.0.1:{port}/mt/"
            yield SimpleNamespace(url=url, catalogue=catalogue, server=server)
        finally:
            proxy.terminate()
            proxy.wait()


def sign_in(user, name, password=PASSWORD):
    user.page.get_by_label("Name").fill(name)
    user.page.get_by_label("Password").fill(password)
    user.press("Sign in")


def test_an_admin_adds_a_colleague_and_shares_an_upload(site, user):
    missing = []
    user.page.on("response", lambda got: got.status == 404 and missing.append(got.url))
    user.open(site, "admin")
    sign_in(user, "ana", "wrong")
    user.sees("name or the password is wrong")
    sign_in(user, "ana")
    user.type("Name", "ben")
    user.type("First password", PASSWORD)
    user.press("Add the account")
    user.sees("ben can now sign in")
    own, bens = (user.page.get_by_role("row", name=re.compile(f"^{n} ")) for n in ("ana", "ben"))
    expect(own.get_by_role("button")).to_have_text(["Set a password…"])  # The only admin.
    bens.get_by_role("button", name="Set a password…").click()
    expect(user.page.get_by_label("New password for ben")).to_be_focused()
    user.page.keyboard.type("short\n")
    user.sees("The password has 5 characters")
    user.page.keyboard.type(" & sweet\n")
    user.sees("ben has the new password")
    for label, said in (("Make an admin", "an admin"), ("End admin rights", "an ordinary account")):
        bens.get_by_role("button", name=label).click()
        user.sees(f"ben is {said}")
    site.catalogue.accounts.add("dee", None)
    user.field("Search").press_sequentially("DE")
    expect(bens).to_have_count(0)
    user.press("Remove…")
    user.press("Remove the account")
    user.sees("No account matches")

    user.follow("Home")
    user.field("Project").select_option(label="New project…")
    user.field("Name of the new project").press_sequentially(MARKUP)
    user.upload([samples.table_file()])
    survey = user.number_in_address("survey")
    ben = signed_in(site.url, "ben", "short & sweet")
    assert ben.ask(f"api/surveys/{survey}/export").status == 404

    user.follow("Projects")
    user.press("Members…")
    user.page.get_by_label("Account to add").fill("ben")
    user.press("Add the member")
    user.sees(f"ben is now editor of ana/{MARKUP}.")
    assert ben.ask(f"api/surveys/{survey}/export").status == 200

    user.follow("ana")
    user.type("What it is for", MARKUP)
    user.press("Make a token")
    user.sees("Copy this token now")
    script = Client(site.url, user.page.get_by_text(re.compile("^tlx_")).inner_text())
    assert script.ask("api/runs").status == 200
    user.press("Revoke")
    user.sees(f"The token {MARKUP} no longer works.")
    assert script.ask("api/runs").status == 401

    user.press("Sign out")
    user.sees("can give you an account")
    assert user.page.url == f"{site.url}login"
    assert missing == []


def test_a_removed_users_open_tab_can_do_nothing(site, user):
    site.catalogue.accounts.add("cy", PASSWORD)
    user.open(site)
    sign_in(user, "cy")
    user.sees("Try the example")
    expect(user.page.get_by_role("link", name="Users")).to_have_count(0)
    site.catalogue.accounts.remove("cy")
    user.press("Invert the example")
    user.sees("no longer signed in")
    user.upload([samples.table_file()])
    user.sees("not signed in")
    assert [survey for survey in site.catalogue.surveys.list() if survey.author == "cy"] == []


def test_the_manual_is_under_the_prefix_and_needs_no_login(site):
    client = Client(site.url)
    assert client.ask("manual").headers["Location"] == "/mt/manual/"
    assert "What Tellurix answers" in client.ask("manual/").text
    lost = client.ask("manual/lost.html")
    assert (lost.status, 'href="/mt/"' in lost.text) == (404, True)
    assert client.ask("manual/%2e%2e/server.py").status in (302, 403)  # nginx may resolve it.


def test_addresses_keep_the_prefix(site):
    client = Client(site.url)
    assert client.ask("run?id=1").headers["Location"] == "/mt/login?next=%2Fmt%2Frun%3Fid%3D1"
    assert (client.ask("healthz").status, client.ask("api/runs").status) == (200, 401)
    answer = client.sign_in("ana", next="/another-application")
    assert answer.headers["Location"] == "/mt/"
    assert "Path=/mt/;" in answer.headers["Set-Cookie"]
    direct = Client(site.server.url)
    assert (direct.ask("/healthz").status, direct.ask("/api/runs").status) == (200, 404)
