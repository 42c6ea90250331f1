"""The upload that fills the setting `terrain`."""

from collections.abc import Sequence

import panel as pn
from panel.viewable import Viewable

from tellurix_engine.data.table import Site
from tellurix_engine.earth.meshing.relief import ReliefSettings
from tellurix_engine.earth.meshing.terrain import Terrain
from tellurix_webapp.forms.settings_form import SettingsForm, written
from tellurix_webapp.forms.small_file import SmallFile
from tellurix_webapp.layout import button, column
from tellurix_webapp.markup import html, text
from tellurix_webapp.visit import reporting

_MAX_BYTES = 10_000_000
_HINT = "XYZ text, GeoTIFF or NetCDF, up to 10 MB. With none, the sites' elevations are used."


def terrain_upload(form: SettingsForm, sites: Sequence[Site]) -> Viewable:
    """Return what stands in for the setting's own field, which holds the elevations as JSON."""
    field, title = form.fields["terrain"], ReliefSettings.fields()["terrain"].title or ""
    held, problem, remove = text(), text(), button("Remove the grid", margin=(3, 0))

    def take(name: str, content: bytes) -> None:
        from tellurix_engine.io.terrain.reading import uploaded_terrain  # It is slow to load.

        with reporting(problem):
            field.value = written(uploaded_terrain(name, content, sites).model_dump())

    def show(*_: object) -> None:
        remove.visible, view.visible = bool(field.value), not field.disabled
        held.object = html("hint", Terrain.in_words(form.values().get("terrain")) or _HINT)

    upload = SmallFile(title, _MAX_BYTES, take)
    view: pn.Column = column(text("label", title), upload, problem, held, remove)
    remove.on_click(lambda _: setattr(field, "value", ""))
    field.param.watch(show, ["value", "disabled"])
    show()
    return view
