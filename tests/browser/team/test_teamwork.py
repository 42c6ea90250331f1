"""Two people on one server: each act falls on what the page showed, and on nothing else."""

import json

import pytest
from playwright.sync_api import expect

from tellurix_db.bin.store import Bin
from tellurix_db.catalogue import Catalogue
from tellurix_engine.data.processing.profile import ProfileSettings
from tellurix_engine.io.tables.long import write_table
from tellurix_engine.runs.request import execute
from tests.clients import PASSWORD, signed_in
from tests.db import samples
from tests.engine.inversion.surveys import block_survey
from tests.engine.io.models import model_texts
from tests.servers import Server, wait_for

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    server = Server(tmp_path_factory.mktemp("teamwork"), "--workers", "0")
    with Catalogue(server.database) as catalogue:
        for name in ("admin", "ana", "ben", "cy"):
            catalogue.accounts.add(name, PASSWORD)
        server.ana, server.ben = catalogue.acting_as("ana"), catalogue.acting_as("ben")
        files = [("a.csv", write_table(block_survey()).encode())]
        survey = server.ben.surveys.add("Line", files, "Basin")
        server.ben.projects.share("ben/Basin", "ana", "editor")
        dataset = server.ben.datasets.freeze(survey.id, "Line", ProfileSettings(), 0.05, 0.02)
        result = execute("occam", catalogue.datasets.data(dataset.id), {"max_iterations": 0})
        server.add_run = lambda name, **links: (
            server.ben.runs.add_finished(dataset.id, result, name, **links).id
        )
        with server:
            yield server
    assert "Traceback" not in server.log


@pytest.fixture
def ana(user, server):
    cookies = signed_in(server.url, "ana").cookies.items()
    user.page.context.add_cookies([{"name": k, "value": v, "url": server.url} for k, v in cookies])
    return user


def names(projects):
    return {project.name for project in projects.list()}


def double_click(user, button, until):
    """Click twice in one place, the second time once the page has answered the first."""
    box = wait_for(button.bounding_box, "the button to be drawn")
    user.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    for count in (1, 2):
        user.page.mouse.down(click_count=count)
        user.page.mouse.up(click_count=count)
        user.sees(until)


def test_uploads_go_to_the_project_that_is_shown(ana, server):
    before = names(server.ana.projects)
    ana.open(server)
    ana.field("Project").select_option(label="ben/Basin")
    ana.upload([samples.table_file()])
    assert server.ana.surveys.get(ana.number_in_address("survey")).project == "ben/Basin"

    ana.open(server, "import")
    ana.field("Project").select_option(label="ben/Basin")
    ana.upload(model_texts.encoded(model_texts.occam() | {"Data.dat": model_texts.occam_data()}))
    ana.press("Import the model")
    assert server.ana.runs.cancel(ana.number_in_address("id")).project == "ben/Basin"
    assert names(server.ana.projects) == before

    ana.open(server)
    ana.field("Project").select_option(label="New project…")
    ana.upload([samples.table_file()])
    ana.sees("Name the new project first")
    ana.type("Name of the new project", "ben/Basin")
    ana.upload([samples.table_file()])
    ana.sees("There is a project named ben/Basin already")
    ana.type("Name of the new project", "Rift")
    ana.upload([samples.table_file()])
    assert server.ana.surveys.get(ana.number_in_address("survey")).project == "ana/Rift"


def test_an_owner_manages_a_project(ana, server):
    survey = server.ana.surveys.add("Misplaced", [samples.table_file()], "Dome")
    server.ana.projects.share("ana/Dome", "ben", "editor")
    ana.open(server, "projects?name=ana/Dome")
    page = ana.page
    dome, shared = (page.get_by_role("row", name=name) for name in ("ana/Dome", "ben/Basin"))
    expect(dome.get_by_role("button").first).to_be_visible()
    expect(shared.get_by_role("button")).to_have_count(0)  # She is only an editor there.
    page.get_by_label("Role of ben", exact=True).select_option("viewer")
    ana.press("Change the role of ben")
    ana.sees("ben is now viewer of ana/Dome")
    ana.press("Take ben out")
    ana.sees("ben is no longer a member of ana/Dome")
    assert server.ana.projects.roles("ana/Dome") == {"ana": "owner"}

    ana.field("Search").press_sequentially("dome")
    expect(shared).to_have_count(0)
    expect(page.get_by_role("button", name="Move work…")).to_have_count(1)
    ana.press("Move work…")
    page.get_by_label("Misplaced").check()
    page.get_by_label("To the project").select_option(label="ben/Basin")
    ana.press("Move")
    ana.sees("Moved 1 survey to ben/Basin")
    assert server.ben.surveys.get(survey.id).project == "ben/Basin"

    ana.press("Rename…")
    page.get_by_label("New name").fill("Salt dome")
    ana.press("Rename")
    ana.sees("is now called ana/Salt dome")
    ana.press("Delete…")
    expect(page.get_by_role("button", name="Delete for good")).to_be_in_viewport(ratio=1)
    ana.press("Delete for good")
    ana.sees("first type ana/Salt dome")
    server.ana.surveys.add("Late", [samples.table_file()], "Salt dome")
    typed = page.get_by_label("To delete it")
    typed.fill("ana/Salt dome")
    ana.press("Delete for good")
    ana.sees("with its 1 survey")
    expect(typed).to_have_value("")
    typed.fill("ana/Salt dome")
    ana.press("Delete for good")
    ana.sees("No project matches")
    assert not {"ana/Dome", "ana/Salt dome"} & names(server.ana.projects)


def test_a_viewer_is_offered_only_what_they_may_do(server):
    run = server.add_run("Offered")
    server.ben.projects.share("ben/Basin", "cy", "viewer")
    offers = {
        "catalogue": ("appraise?run=", "delete_run", "Prefer run", "or delete them"),
        "catalogue?tab=datasets": ("invert?dataset=", ">Delete<"),
        "projects": ("Members…", "Rename…", "Delete…"),
        "import": ("Line (ben/Basin)",),
        "data?dataset=1": ("Continue to the",),
        "sounding?dataset=1": ("Keep in the catalogue", "Keep the smooth model"),
        "invert?dataset=1": ("Start the inversion", "Run every method"),
        f"appraise?run={run}": ("Do the data need it?",),
        f"run?id={run}": ("Run again with changes", ">Delete<"),
    }
    for name, is_offered in (("ben", True), ("cy", False)):
        client = signed_in(server.url, name)
        for address, words in offers.items():
            sent = json.dumps(json.loads(client.page(address)), ensure_ascii=False)
            assert [word in sent for word in words] == [is_offered] * len(words), (name, address)
            seen = "ben/Basin" in sent or "You can view this project" in sent
            assert seen or is_offered or address.startswith(("import", "run"))


def test_emptying_the_bin_removes_only_what_it_showed(ana, server):
    bin, mine, theirs = Bin(server.ben.database), server.add_run("Old"), server.add_run("New")
    bin.put("run", [mine])
    ana.open(server, "catalogue?tab=bin")
    double_click(
        ana, ana.page.get_by_role("button", name="Empty the bin"), "Remove 1 item for good"
    )
    bin.put("run", [theirs])
    assert len(bin.items()) == 2
    ana.press("Remove for good")
    ana.sees(f"run {theirs}")
    assert [item.id for item in bin.items()] == [theirs]
    bin.purge("run", theirs)


def test_delete_acts_on_what_is_ticked_and_shown(ana, server):
    base, alone = server.add_run("Tick base"), server.add_run("Tick alone")
    server.add_run("Tick child", model_run_id=base)
    ana.open(server, f"catalogue?text=tick&compare={base}")
    ana.press("Delete")
    ana.sees("This puts 2 runs in the bin")
    server.add_run("Tick late", model_run_id=base)
    ana.press("Move to the bin")
    ana.sees("This puts 3 runs in the bin")
    ana.page.get_by_label(f"Choose run {alone}", exact=True).click()
    expect(ana.page.get_by_role("alertdialog")).to_have_count(0)

    ana.open(server, f"catalogue?text=child&compare={alone}")
    ana.press("Delete")
    ana.sees("Ticked earlier, and not in the list below: Tick alone")
    assert Bin(server.ben.database).items() == ()


def test_a_double_click_deletes_one_survey(ana, server):
    for name in ("Twice a", "Twice b"):
        server.ana.surveys.add(name, [samples.table_file()], "ben/Basin")
    ana.open(server, "catalogue?tab=surveys")
    ana.page.get_by_role("button", name="Delete").first.click()
    ana.sees("Moved 1 survey")  # From here on, the next row takes the place of a deleted one.
    server.ana.surveys.add("Twice c", [samples.table_file()], "ben/Basin")
    double_click(ana, ana.page.get_by_role("button", name="Delete").first, "Twice c")
    ana.tab("Bin")
    ana.sees("Empty the bin")
    bin = Bin(server.ana.database)
    assert [item.name for item in bin.items()] == ["Twice a", "Twice b"]
    bin.purge_shown(bin.items())


def test_saving_keeps_a_colleagues_notes(ana, server):
    run = server.add_run("Annotated")
    ana.open(server, f"run?id={run}")
    ana.tab("Settings, notes and log")
    ana.type("Tags", "deep")
    server.ben.runs.annotate(run, notes="Ben's first")
    ana.press("Save")
    expect(ana.field("Notes")).to_have_value("Ben's first")
    assert (server.ben.runs.get(run).tags, server.ben.runs.get(run).notes) == (
        ("deep",),
        "Ben's first",
    )

    server.ben.runs.annotate(run, notes="Ben's second")
    ana.type("Notes", "Ana's")
    ana.press("Save")
    ana.sees("Ben's second")
    expect(ana.field("Notes")).to_have_value("Ana's")
    assert server.ben.runs.get(run).notes == "Ben's second"
    ana.press("Save")
    wait_for(lambda: server.ben.runs.get(run).notes == "Ana's", "her notes")


def test_a_large_table_is_refused_and_the_page_goes_on(ana, server):
    ana.open(server, f"geology?run={server.add_run('Logged')}")
    ana.upload([("huge.csv", b"0" * 30_000_000)])
    ana.sees("huge.csv is over the limit of 5 MB")
    ana.upload([("top.csv", b"horizon,y_m,depth_m\nH,10,5\nH,900,50\n")])
    expect(ana.page.get_by_role("button", name="Remove")).to_be_visible()
    expect(ana.page.get_by_text("is over the limit")).to_be_hidden()
