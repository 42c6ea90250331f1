"""The downloads of a run's answers so far."""

import panel as pn

from tellurix_db.records import RunRecord
from tellurix_engine.core.method import Result
from tellurix_engine.io.models.writers import writers_for
from tellurix_engine.results.exports import Export
from tellurix_webapp.markup import text
from tellurix_webapp.visit import link


def interim_menu(run: RunRecord, interim: Result) -> pn.pane.HTML:
    route, whole = f"api/runs/{run.id}/interim", "Settings, data, models, summary and figures"
    items = [("The answers so far (zip)", whole, f"{route}.zip")]
    alone: list[tuple[str, str]] = []
    if not interim.model.is_layered:
        writers, export = writers_for(interim.model), f"{route}/export"
        items += [
            (writer.title, "Every model and grid so far", link(export, to=name))
            for name, writer in writers.items()
            if not writer.holds_one_field
        ]
        fields = Export.of(interim).sheet.choices if "modem" in writers else ()
        alone = [(name.replace("_", " "), link(export, to="modem", field=name)) for name in fields]
    menu = text("models.menu", items, alone, (), ())
    menu.param.update(
        sizing_mode=None, styles={"flex": "none", "z-index": "20"}, css_classes=["text", "snug"]
    )
    return menu
