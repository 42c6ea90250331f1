"""Fixtures for the whole suite, and the rule that nothing skips in CI."""

import os
from pathlib import Path

import pytest

pytest_plugins = ["tests.browser.fixtures", "tests.postgres"]


@pytest.fixture(scope="session")
def outside():
    """The folder of field data and published references, which are not ours to ship."""
    folder = os.environ.get("TELLURIX_TEST_DATA")
    if not folder:
        pytest.skip("needs field data: set TELLURIX_TEST_DATA (see docs/development/index.md)")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _private_data_folder(tmp_path_factory):
    """Keep every test away from the user's own catalogue."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TELLURIX_DATA_DIR", str(tmp_path_factory.mktemp("user-data")))
        patch.delenv("TELLURIX_DB", raising=False)
        yield


@pytest.fixture(scope="session", autouse=True)
def _private_spectra(tmp_path_factory):
    """Make each session decompose afresh, while it still shares the compiled kernels."""
    folder = tmp_path_factory.mktemp("spectra")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tellurix_engine.appraisal.cache.cache_folder", lambda: folder)
        yield


def pytest_collection_modifyitems(items):
    """Start with the slowest files, so that no process is left with one at the end."""
    slowest = ("test_install.py", "test_manual_commands.py", "test_scorecard.py")
    items.sort(key=lambda item: item.path.name not in slowest)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("TELLURIX_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skipped although TELLURIX_NO_SKIPS is set: {report.longrepr}"
    return report
