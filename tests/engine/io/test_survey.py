"""Many files at once: reports, zips and limits."""

import pytest

from tellurix_engine.errors import InputError
from tellurix_engine.io import sources
from tellurix_engine.io.survey import read_files, read_paths
from tests.engine.io.format_samples import zipped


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
        "report.docx": (zipped({"[Content_Types].xml": ""}), "skipped"),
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


def test_a_member_cannot_outgrow_its_stated_size(edi_text):
    content = zipped({"a.edi": edi_text + " " * 1_000_000})
    true_size = (len(edi_text) + 1_000_000).to_bytes(4, "little")
    (report,) = read_files([("z", content.replace(true_size, (900).to_bytes(4, "little")))]).files
    assert "damaged inside the zip" in report.notes[0]


def test_members_are_never_written_to_disk(edi_text, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    names = ["../up.edi", str(tmp_path / "absolute.edi"), "..\\windows.edi"]
    survey = read_files([("z", zipped({name: edi_text + name for name in names}))])
    assert len(survey.data.sites) == 3
    assert list(tmp_path.rglob("*")) == [tmp_path / "here"]
