"""A project's archive: whole, private, and safe to take from a stranger."""

import io
import json
import re
import zipfile

import pytest
from sqlalchemy import func, select, update

from tellurix_db.archive import export_project, import_project, layout
from tellurix_db.bin.store import Bin
from tellurix_db.catalogue import Catalogue
from tellurix_db.errors import NotFound
from tellurix_db.runs.sweeps import Sweeps
from tellurix_db.tables import Base, Run
from tellurix_engine.errors import InputError
from tellurix_engine.runs.sweeps import Variant
from tests.db import samples
from tests.db.filled import UPLOAD, fill


def exported(catalogue, project="Line"):
    [id] = [one.id for one in catalogue.projects.list() if one.name == project]
    file = io.BytesIO()
    export_project(catalogue.database, id, file)
    return file.getvalue()


def imported(catalogue, archive, name=None):
    return import_project(catalogue.database, io.BytesIO(archive), "p.zip", name)


def seen(catalogue, project):
    """Return all that the catalogue's own calls tell of a project, with names in place of ids."""
    runs = catalogue.runs.search(project=project, order="oldest").runs
    names, told = {run.id: run.name for run in runs}, []
    for run in runs:
        dataset = catalogue.datasets.get(run.dataset_id)
        records = [run, dataset, catalogue.surveys.get(dataset.survey_id)]
        told += [
            {k: v for k, v in vars(record).items() if not re.search("(^|_)id$|^project$", k)}
            for record in records
        ]
        told += [names.get(run.parent_id), names.get(run.model_run_id), catalogue.runs.log(run.id)]
        told += [catalogue.surveys.files(dataset.survey_id), repr(catalogue.runs.steps(run.id))]
        told += [
            (m.stages, m.model.resistivity_ohm_m.tobytes()) for m in catalogue.runs.members(run.id)
        ]
        if run.state == "finished":
            result = catalogue.runs.result(run.id)
            arrays = [
                result.model.resistivity_ohm_m,
                result.observed.value,
                *result.arrays.values(),
            ]
            told += [array.tobytes() for array in arrays]
    return told


def sizes(catalogue):
    with catalogue.database.read() as session:
        tables = Base.metadata.tables.items()
        return {name: session.scalar(select(func.count()).select_from(t)) for name, t in tables}


def edited(archive, entry, change):
    """Return the archive with another entry, or with `change` applied to an entry's last row."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(archive)) as old, zipfile.ZipFile(packed, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if name == entry and callable(change):
                content = change(content)
            elif name == entry:
                *rest, last = [content] if name == layout.HEAD else content.splitlines()
                content = b"\n".join([*rest, json.dumps(json.loads(last) | change).encode()])
            new.writestr(name, content)
    return packed.getvalue()


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    with Catalogue(f"sqlite:///{tmp_path_factory.mktemp('source')}/c.sqlite") as catalogue:
        fill(catalogue, "Private")
        fill(catalogue)
        yield catalogue


@pytest.fixture(scope="module")
def archive(source):
    return exported(source)


def test_every_table_is_carried_or_listed_as_left_out():
    carried = {table.name for table in layout.exported_tables()}
    assert set(Base.metadata.tables) - carried == set(layout.LEFT_OUT)


def test_no_carried_column_looks_like_a_secret_or_a_right():
    names = [c.name for table in layout.exported_tables() for c in layout.exported_columns(table)]
    assert not [name for name in names if re.search("password|token|secret|role|^sha256", name)]


def test_a_project_arrives_whole_and_goes_back_whole(source, archive, catalogue):
    fill(catalogue, "Was here first")
    before = seen(catalogue, "Was here first")
    contents = imported(catalogue, archive)
    assert (contents.project, str(contents)) == ("Line", "1 survey, 1 dataset and 3 runs")
    assert seen(catalogue, "Line") == seen(source, "Line")
    assert seen(catalogue, "Was here first") == before
    assert catalogue.surveys.files(catalogue.surveys.list("Line")[0].id)[1] == UPLOAD
    assert catalogue.runs.search("β", project="Line").runs[0].starred

    assert imported(catalogue, exported(catalogue)).project == "Line (2)"
    assert seen(catalogue, "Line (2)") == seen(source, "Line")
    with pytest.raises(InputError, match="project named Line already"):
        imported(catalogue, archive, "Line")


def test_the_bin_the_queue_and_other_projects_stay_behind(catalogue):
    other, base = fill(catalogue, "Other"), fill(catalogue)
    catalogue.runs.submit(base.dataset_id, "occam", {}, "Waiting", model_run_id=other.id)
    held = catalogue.runs.submit(base.dataset_id, "occam", {}, "Held")
    with catalogue.database.write() as session:
        session.execute(update(Run).filter_by(id=held.id).values(held=True))
        again = update(Run).filter_by(name="Again", dataset_id=base.dataset_id)
        session.execute(again.values(binned_at=base.created_at))
    contents = imported(catalogue, exported(catalogue), "Copy")
    runs = catalogue.runs.search(project="Copy", order="oldest").runs
    assert [run.name for run in runs] == ["Base", "Ensemble", "Waiting"]
    assert (runs[-1].state, runs[-1].model_run_id, runs[-1].parent_id) == ("cancelled", None, None)
    [note] = contents.notes
    assert "1 unfinished run" in note


def test_a_sweep_keeps_its_runs_and_stays_behind_with_a_deleted_dataset(catalogue):
    deleted, kept = (samples.add_dataset(catalogue, name) for name in ("Deleted", "Kept"))
    sweeps, variants = Sweeps(catalogue.database), [Variant(name, "occam", {}) for name in "ab"]
    for dataset in (deleted, kept):
        last = sweeps.submit(dataset.id, variants, "target_rms", dataset.name)
    Bin(catalogue.database).put("dataset", [deleted.id], together=True)
    assert imported(catalogue, exported(catalogue, "Default"), "Copy").rows["sweeps"] == 1
    runs = sweeps.get(last + 1).runs
    assert [(run.name, run.project) for run in runs] == [("Kept: a", "Copy"), ("Kept: b", "Copy")]


def test_an_imported_run_is_never_offered_as_an_identical_one(catalogue, dataset):
    samples.finished_run(catalogue, dataset)
    imported(catalogue, exported(catalogue, "Default"), "Copy")
    copy = catalogue.runs.search(project="Copy").runs[0]
    assert catalogue.runs.duplicate_of(dataset.id, "occam", {}).project == "Default"
    assert catalogue.runs.duplicate_of(copy.dataset_id, "occam", {}) is None


def pickled(content):
    """Put an array of objects in the place of the last array, at the same length."""
    return b"'|O' ".join(content.rsplit(b"'<f8'", 1))


@pytest.mark.parametrize(
    ("entry", "change", "refusal"),
    [
        ("archive.json", {"format_version": 2}, "newer Tellurix"),
        ("archive.json", {"format": "other"}, "not a project's archive"),
        ("archive.json", {"rows": {"memberships": 1}}, "the table 'memberships'"),
        ("archive.json", {"rows": {"runs": 10**7}}, "limit is 1,000,000"),
        ("runs.jsonl", {"colour": "red"}, "the column 'colour'"),
        ("runs.jsonl", {"project_id": 1}, "projects.jsonl: it lacks number 1"),
        ("runs.jsonl", {"dataset_id": 1}, "datasets.jsonl: it lacks number 1"),
        ("runs.jsonl", {"parent_id": 6}, "line 3: parent_id is not an earlier row"),
        ("runs.jsonl", {"method": "magic"}, "no inversion method 'magic'"),
        ("runs.jsonl", {"name": "n" * 201}, "name cannot be"),
        ("runs.jsonl", {"settings": [1]}, "settings cannot be"),
        ("runs.jsonl", {"attempt": 2**40}, "attempt cannot be"),
        ("runs.jsonl", {"created_at": "yesterday"}, "runs.jsonl, line 3"),
        ("runs.jsonl", {"state": "finished"}, "runs.jsonl, line 3"),
        ("runs.jsonl", {"state": "asleep"}, "contradict each other"),
        ("runs.jsonl", {"author_id": None}, "contradict each other"),
        ("run_tags.jsonl", {"tag": "a"}, "contradict each other"),
        ("run_tags.jsonl", lambda rows: b"", "wrong number of rows"),
        ("surveys.jsonl", {"reports": [{}]}, "surveys.jsonl, line 1"),
        ("survey_files.bin", lambda content: content[:-1], "cut short"),
        ("datasets.bin", lambda content: content[::-1], "datasets.jsonl, line 1"),
        ("result_parts.bin", pickled, "result_parts.jsonl, line 5.*pickle"),
    ],
)
def test_a_spoilt_archive_is_refused_and_leaves_nothing(source, archive, entry, change, refusal):
    before = sizes(source)
    with pytest.raises(InputError, match=f"^p.zip: .*{refusal}"):
        imported(source, edited(archive, entry, change))
    assert sizes(source) == before


def test_a_failure_at_the_last_table_leaves_nothing(archive, catalogue):
    before = sizes(catalogue)
    with pytest.raises(InputError, match="nothing was imported"):
        imported(catalogue, edited(archive, "run_tags.jsonl", {"tag": "a"}))
    assert sizes(catalogue) == before


def test_other_files_and_oversized_ones_are_refused(source, archive, monkeypatch):
    for content in (b"", b"text", archive[:-100]):
        with pytest.raises(InputError, match="not a project's archive"):
            imported(source, content)
    monkeypatch.setattr(layout, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="bytes when unpacked, and the limit is 1,000"):
        imported(source, archive)
    with pytest.raises(InputError, match="too large for one archive"):
        exported(source)


def test_rights_hold_on_the_way_out_and_in(archive, catalogue):
    base = fill(catalogue)
    [line] = catalogue.projects.list()
    catalogue.accounts.add("boss", "long enough")
    catalogue.accounts.add("cy", "long enough")
    cy, before = catalogue.acting_as("cy"), seen(catalogue, "Line")
    with pytest.raises(NotFound):
        export_project(cy.database, line.id, io.BytesIO())

    assert imported(cy, archive, "Line").project == "cy/Line"
    assert imported(cy, exported(cy, "cy/Line")).project == "cy/Line (2)"
    assert cy.may("manage", "cy/Line")
    assert not cy.may("view", "Line")
    assert seen(catalogue, "Line") == before
    assert cy.runs.search(project="cy/Line", order="oldest").runs[0].author == base.author
    assert [account.name for account in catalogue.accounts.list()] == ["boss", "cy"]
    with zipfile.ZipFile(io.BytesIO(exported(catalogue))) as packed:
        assert not [name for name in packed.namelist() if b"argon2" in packed.read(name)]
