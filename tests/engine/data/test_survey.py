"""Many files at once: reports, zips, limits, and damage of every kind."""

import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.data.formats import read_files, read_paths, sources, write_table
from engine.errors import InputError


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def test_each_file_gets_its_own_fate(edi_text):
    edi = edi_text.encode()
    files = {
        "one.txt": (edi, "read"),
        "copy.edi": (edi, "skipped"),
        "twin.edi": (edi.replace(b"2.1", b"2.5"), "read"),
        "third.edi": (edi.replace(b"A 1", b"A 1_2"), "read"),
        "cut.edi": (edi[:200], "failed"),
        "empty.edi": (b"", "failed"),
        "cut.zip": (zipped({"a.edi": edi})[:-30], "failed"),
        "README.md": (b"# Survey\n> Head office has the rest\n", "skipped"),
        "sites.csv": (b"station,latitude,longitude\nA,1,2\n", "skipped"),
        "map.png": (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "skipped"),
        "__MACOSX/._one.edi": (b"\x00\x05\x16\x07", "skipped"),
        "book.xlsx": (zipped({"[Content_Types].xml": ""}), "skipped"),
        "model.iter": (b"Format: OCCAMITER_FLEX\n", "skipped"),
    }
    survey = read_files((name, content) for name, (content, _) in files.items())
    assert [(f.name, f.status) for f in survey.files] == [(n, s) for n, (_, s) in files.items()]
    assert all(f.notes and f.name not in " ".join(f.notes) for f in survey.files)
    assert "--model" in survey.files[-1].notes[0]
    assert [site.name for site in survey.data.sites] == ["A 1", "A 1_3", "A 1_2"]
    assert survey.files[2].sites == ("A 1_3",)


def test_folders_and_zips(edi_text, tmp_path):
    (tmp_path / "deep").mkdir()
    (tmp_path / "deep" / "a.edi").write_text(edi_text)
    inner = zipped({"../b.edi": edi_text.replace("A 1", "B")})
    (tmp_path / "more.zip").write_bytes(zipped({"inner.zip": inner}))
    survey = read_paths([tmp_path])
    assert [(f.name, f.sites) for f in survey.files] == [
        ("deep/a.edi", ("A 1",)),
        ("more.zip/inner.zip/../b.edi", ("B",)),
    ]
    with pytest.raises(InputError, match=r"no file or folder .*absent"):
        read_paths([tmp_path / "absent"])


def test_nothing_readable_gives_no_data():
    assert read_files([]).data is None
    assert read_files([("notes", b"rain")]).data is None


def test_limits(edi_text, monkeypatch):
    monkeypatch.setattr(sources, "MAX_FILE_BYTES", 5_000)
    monkeypatch.setattr(sources, "MAX_FILES", 5)
    monkeypatch.setattr(sources, "MAX_TOTAL_BYTES", 10_000)
    survey = read_files([("a.zip", zipped({"a": edi_text, "big": " " * 50_000}))])
    assert [file.status for file in survey.files] == ["read", "failed"]
    with pytest.raises(InputError, match="more than 5 files"):
        read_files([("a.zip", zipped(dict.fromkeys("abcde", "")))])
    with pytest.raises(InputError, match="once unpacked"):
        read_files([("a.zip", zipped(dict.fromkeys("abc", " " * 4_000)))])
    nested = edi_text.encode()
    for _ in range(4):
        nested = zipped({"z": nested})
    assert "nested" in read_files([("z", nested)]).files[0].notes[0]


WORDS = b"""> // = , ; " ' \xff \x00 - . e 0 9 nan inf 1e308 1e-320 1e999 * : # ROT= EMPTY= >END
>FREQ >ZROT >TROT >HEAD LAT= ELEV= real site phase_yx rho_a freq""".split()
EDITS = st.lists(
    st.tuples(
        st.integers(0, 10_000),
        st.sampled_from([0, 0, 1, 2, 3, 4, 20, 10_000]),
        st.sampled_from([*WORDS, b"", b" ", b"\n", b"\r"]) | st.binary(max_size=4),
    ),
    min_size=1,
    max_size=4,
)


@pytest.fixture(scope="module")
def samples(edi_text):
    edi = edi_text.encode()
    table = write_table(read_files([("a", edi)]).data.select(np.arange(4)))
    short = b"period_s;rho_a;rho_a_err;phase_deg;phase_err_deg\n1;10,5;1;45;2\n2;11;1;44;2\n"
    return {"edi": edi, "table": table.encode(), "short": short, "zip": zipped({"a.edi": edi})}


@pytest.mark.parametrize("kind", ["edi", "table", "short", "zip"])
@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(edits=EDITS)
def test_damaged_files_give_sound_data_or_a_reason(samples, kind, edits):
    content = samples[kind]
    for position, removed, inserted in edits:
        position %= len(content) + 1
        content = content[:position] + inserted + content[position + removed :]
    survey = read_files([("a", content)])
    assert all(file.notes for file in survey.files if file.status != "read")
    if (table := survey.data) is not None:
        assert len(table)
        assert np.isfinite([table.value, table.period_s, table.rotation_deg]).all()
        assert (table.period_s > 0).all()
        assert not (table.error <= 0).any()
