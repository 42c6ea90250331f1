"""The limits on uploads hold on the server, at their real sizes, whatever the browser checked."""

import re

import pytest

from tellurix_engine.io.sources import MAX_FILE_BYTES, MAX_FILES
from tests.engine.io import format_samples as samples
from tests.servers import Server

EDI = samples.edi(samples.Sounding()).encode()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("limits"), "--workers", "0") as running:
        yield running


def stating(size, names):
    """Return a small zip whose directory gives each member this unpacked size."""
    content = samples.zipped(dict.fromkeys(names, EDI))
    stated = size.to_bytes(4, "little")
    return re.sub(rb"(?s)(PK\x01\x02.{20}).{4}", lambda found: found[1] + stated, content)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (lambda: [(str(n), b"") for n in range(MAX_FILES + 1)], "more than 20,000 files"),
        (
            lambda: [("a.zip", samples.zipped(dict.fromkeys(map(str, range(MAX_FILES)), "")))],
            "more than 20,000 files",
        ),
        (lambda: [("a.zip", stating(MAX_FILE_BYTES + 1, "a"))], "limit for one file is 200 MB"),
        (lambda: [("a.zip", stating(MAX_FILE_BYTES, "abcdef"))], "1,000 MB once unpacked"),
        (lambda: [("a.xlsx", stating(10**8 + 1, ["xl/workbook.xml"]))], "limit for a workbook"),
        (lambda: [("a.xml", b'<!DOCTYPE a [<!ENTITY b "c">]><EM_TF>&b;</EM_TF>')], "entities"),
    ],
    ids=["files", "members", "one file", "total", "workbook", "entities"],
)
def test_refusals(server, files, words):
    status, answer = server.upload(files())
    assert status == 400
    assert words in answer["error"]


def test_a_refusal_of_many_files_stays_short(server):
    status, answer = server.upload([(f"{n}.txt", b"rain") for n in range(500)])
    assert status == 400
    assert "0.txt, 1.txt, 2.txt and 497 more: " in answer["error"]


def test_the_report_names_formats_and_models(server):
    book = samples.workbook(data=[["period", "rho"], [1, 10]])
    model = b"Format: OCCAMITER_FLEX\n"
    status, answer = server.upload([("a.dat", EDI), ("b.xlsx", book), ("c.iter", model)])
    assert status == 201
    assert [file["format"] for file in answer["files"]] == ["EDI", "table of curves", ""]
    assert "Import a model" in answer["files"][2]["notes"][0]
