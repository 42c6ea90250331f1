"""Projects, surveys and datasets."""

import getpass
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest

from tellurix_db.errors import NotFound
from tellurix_engine.data.processing.profile import ProfileSettings, build_profile
from tellurix_engine.errors import InputError
from tellurix_engine.examples.profile import example_files
from tellurix_engine.io.sources import MAX_FILE_BYTES
from tellurix_engine.io.survey import read_files
from tests.db import samples

BROKEN = ("broken.edi", b">HEAD\nDATAID=X\n>END\n")
STRAY = ("photo.png", b"\x89PNG\0\0")


def test_threads_that_ask_for_one_project_get_the_same(catalogue):
    with ThreadPoolExecutor(8) as pool:
        projects = set(pool.map(catalogue.projects.get_or_create, ["Basin", " Basin "] * 8))
    assert projects == set(catalogue.projects.list())
    assert [project.name for project in projects] == ["Basin"]


def test_a_survey_keeps_its_files_reports_and_data(catalogue):
    files = [*example_files(), BROKEN, STRAY]
    parsed = read_files(files)
    survey = catalogue.surveys.add("Example", files)
    assert survey == catalogue.surveys.get(survey.id)
    assert (survey.project, survey.author) == ("Default", getpass.getuser())
    assert (survey.site_count, survey.row_count) == (len(parsed.data.sites), len(parsed.data))
    assert survey.files == parsed.files
    assert survey.created_at.tzinfo is UTC
    assert abs(datetime.now(UTC) - survey.created_at) < timedelta(minutes=10)
    assert list(catalogue.surveys.files(survey.id)) == files
    samples.assert_same_table(catalogue.surveys.data(survey.id), parsed.data)


def test_a_survey_with_nothing_readable_names_every_cause(catalogue):
    with pytest.raises(InputError) as refusal:
        catalogue.surveys.add("Nothing", [BROKEN, STRAY])
    for report in read_files([BROKEN, STRAY]).files:
        assert report.name in str(refusal.value)
        assert report.notes[0] in str(refusal.value)
    with pytest.raises(InputError, match="no files"):
        catalogue.surveys.add("Nothing", [])
    assert catalogue.surveys.list() == ()


def test_file_names_may_repeat_and_hold_anything(catalogue):
    files = [samples.table_file(), ("a\0\udcff.txt", b"1"), ("a\0\udcff.txt", b"2")]
    survey = catalogue.surveys.add("Odd", files)
    assert catalogue.surveys.files(survey.id)[1:] == (("a??.txt", b"1"), ("a??.txt", b"2"))


def test_surveys_are_listed_newest_first_and_can_be_renamed(catalogue):
    old = catalogue.surveys.add("Old", [samples.table_file()], "Basin", author="field crew")
    new = catalogue.surveys.add("New", [samples.table_file()])
    renamed = catalogue.surveys.rename(old.id, " <b>North</b>\n line ")
    assert (renamed.name, renamed.author) == ("<b>North</b> line", "field crew")
    assert catalogue.surveys.list() == (new, renamed)
    assert catalogue.surveys.list("Basin") == (renamed,)


@pytest.mark.parametrize(
    ("name", "cause"),
    [(" ", "is empty"), ("x" * 201, "limit is 200"), ("a\0", "U.0000"), ("a\udcff", "U.DCFF")],
)
def test_a_bad_name_is_refused(catalogue, name, cause):
    with pytest.raises(InputError, match=f"survey's name.*{cause}"):
        catalogue.surveys.add(name, [samples.table_file()])
    with pytest.raises(InputError, match=f"project's name.*{cause}"):
        catalogue.surveys.add("Survey", [samples.table_file()], name)
    assert catalogue.surveys.list() == ()


def test_a_dataset_is_the_profile_with_its_errors_not_floored(catalogue, dataset):
    survey = catalogue.surveys.add("Example", example_files(), "Basin")
    settings = ProfileSettings(strike_deg=20.0)
    profile = build_profile(catalogue.surveys.data(survey.id), settings)
    frozen = catalogue.datasets.freeze(survey.id, "Turned", settings, 0.5, 0.04)
    assert frozen == catalogue.datasets.get(frozen.id)
    assert (frozen.project, frozen.survey_name) == ("Basin", "Example")
    assert (frozen.error_floor, frozen.tipper_floor) == (0.5, 0.04)
    assert ProfileSettings.parse(frozen.settings) == settings
    for name in vars(profile).keys() & vars(frozen).keys():
        assert getattr(frozen, name) == getattr(profile, name)
    samples.assert_same_table(catalogue.datasets.data(frozen.id), profile.data)
    assert catalogue.datasets.list() == (frozen, dataset)
    assert catalogue.datasets.list(survey.id) == (frozen,)


@pytest.mark.parametrize("floor", [-0.1, 5, float("nan")])
def test_a_floor_that_no_run_could_use_is_refused(catalogue, dataset, floor):
    with pytest.raises(InputError, match="error_floor"):
        catalogue.datasets.freeze(dataset.survey_id, "Bad", ProfileSettings(), floor, 0.02)


def test_an_unknown_id_is_not_found(catalogue, dataset):
    surveys, datasets, runs = catalogue.surveys, catalogue.datasets, catalogue.runs
    calls = [
        *(surveys.get, surveys.data, surveys.files, datasets.get, datasets.data, datasets.list),
        *(runs.get, runs.steps, runs.step_model, runs.log, runs.result, runs.cancel, runs.annotate),
        lambda id: surveys.rename(id, "Name"),
        lambda id: datasets.freeze(id, "Name", ProfileSettings(), 0.05, 0.02),
        lambda id: runs.submit(id, "occam", {}),
        lambda id: runs.submit(dataset.id, "occam", {}, parent_id=id),
        lambda id: runs.submit(dataset.id, "occam", {}, model_run_id=id),
        lambda id: runs.submit(dataset.id, "occam", {}, reference_run_id=id),
    ]
    for call in calls:
        for id in (99, 0, -1, 2**31, 10**5000, "1; --"):
            with pytest.raises(NotFound):
                call(id)


def test_a_file_over_the_limit_is_reported_and_not_kept(catalogue):
    files = [("huge.edi", bytes(MAX_FILE_BYTES + 1)), samples.table_file()]
    survey = catalogue.surveys.add("S", files)
    assert [report.status for report in survey.files] == ["failed", "read"]
    assert catalogue.surveys.files(survey.id) == (samples.table_file(),)
