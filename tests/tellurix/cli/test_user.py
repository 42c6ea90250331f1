"""`tellurix user`, and the settings of `tellurix serve`."""

import io
import logging
import re

import pytest

from tellurix.cli.commands import serve
from tellurix.cli.main import main
from tellurix_db.catalogue import Catalogue


@pytest.fixture
def tellurix(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("TELLURIX_DB", f"sqlite:///{tmp_path / 'chosen.sqlite'}")

    def run(line, typed="correct horse\n", status=0):
        monkeypatch.setattr("sys.stdin", io.StringIO(typed))
        assert main(line.split()) == status
        return "".join(capsys.readouterr())

    return run


def test_accounts_are_managed_from_the_command_line(tellurix, tmp_path):
    assert "no catalogue" in tellurix("user list", status=2)
    assert not (tmp_path / "chosen.sqlite").exists()
    Catalogue(f"sqlite:///{tmp_path / 'chosen.sqlite'}").close()
    assert "no accounts" in tellurix("user list")
    assert "an admin" in tellurix("user add ana --password-stdin")
    assert "admin" not in tellurix("user add ben --password-stdin", " spaces stay \r\n")
    with Catalogue(f"sqlite:///{tmp_path / 'chosen.sqlite'}") as catalogue:
        assert catalogue.accounts.verify("ben", " spaces stay ").name == "ben"
        tellurix("user password ben --password-stdin", "pässwörd ünïcödé")
        assert catalogue.accounts.verify("ben", " spaces stay ") is None
        assert catalogue.accounts.verify("ben", "pässwörd ünïcödé")
        catalogue.acting_as("ana").projects.get_or_create("Basin")
    tellurix("user role ben ana/Basin viewer")
    tellurix("user token ben cluster --days 7")
    assert tellurix("user list").splitlines() == [
        "ana (admin, password)",
        "  owner of ana/Basin",
        "ben (password)",
        "  viewer of ana/Basin",
        "  token cluster",
    ]
    tellurix("user admin ben")
    tellurix("user remove ana")
    tellurix("user add ana --openid")
    assert tellurix("user list").startswith("ana (OpenID)\nben (admin")


def test_mistakes_are_named(tellurix):
    tellurix("user add ana --password-stdin")
    for line, typed, words in [
        ("user add Ana --password-stdin", "correct horse", "exists already"),
        ("user add ben --password-stdin", "", "has 0 characters"),
        ("user add ben/x --password-stdin", "correct horse", "cannot be an account's name"),
        ("user add ben --openid --password-stdin", "", "not both"),
        ("user add ben", "", "Use --password-stdin"),
        ("user remove ben", "", "no account named 'ben'"),
        ("user remove ana", "", "only admin"),
        ("user admin ana --revoke", "", "only admin"),
        ("user role ana Nowhere viewer", "", "no project named"),
        ("user token ana none --revoke", "", "no token named"),
    ]:
        assert words in tellurix(line, typed, status=2)


@pytest.fixture
def served(monkeypatch):
    """The options and limits with which a server would have started."""
    found = []

    async def note(catalogue, options, limits):
        found[:] = options, limits

    monkeypatch.setattr(serve, "run_server", note)
    monkeypatch.setattr(logging.getLogger("tellurix"), "propagate", True)
    return found


def test_the_network_needs_an_account_or_a_demo(tellurix, served):
    assert "tellurix user add NAME" in tellurix("serve --address 0.0.0.0", status=2)
    assert served == []
    tellurix("serve --address 0.0.0.0 --demo")
    assert served[1].run_seconds == 120
    tellurix("user add ana --password-stdin")
    tellurix("serve --address 0.0.0.0")
    assert served[1].run_seconds is None


def test_variables_set_what_options_do_not(tellurix, served, monkeypatch):
    given = {"PORT": "81", "PREFIX": "mt/", "DEMO": "yes", "RUN_MEMORY_GB": "2", "SCHEDULER": "s"}
    for name, value in (given | {"BEHIND_PROXY": "1", "WORKERS": " "}).items():
        monkeypatch.setenv(f"TELLURIX_{name}", value)
    tellurix("serve --port 0 --no-behind-proxy --run-seconds 9")
    options, limits = served
    assert (options.port, options.prefix, options.scheduler) == (0, "/mt", "s")
    assert (options.demo, options.behind_proxy, options.workers) == (True, False, None)
    assert (limits.run_seconds, limits.run_bytes, options.quotas().run_seconds) == (9, 2e9, 9)
    monkeypatch.setenv("TELLURIX_PORT", "http")
    assert re.search("TELLURIX_PORT.*'http' is not a whole number", tellurix("serve", status=2))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--prefix /a(b", "not a path"),
        ("--run-seconds nan", "not a positive number"),
        ("--oidc-client-id a", "needs both"),
        ("--oidc-client-id a --oidc-issuer http://elsewhere.invalid", "not secure"),
        ("--oidc-client-id a --oidc-issuer https://elsewhere.invalid", "user add NAME --openid"),
    ],
)
def test_settings_that_cannot_work_are_refused(tellurix, served, options, words):
    assert words in tellurix(f"serve {options}", status=2)
