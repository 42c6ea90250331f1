"""What is left out of a page's updates, to spare the browser, changes nothing that it shows."""

import numpy as np
from bokeh.document import Document

from tellurix_engine.earth.mesh import Mesh
from tellurix_engine.earth.model import Model
from tellurix_webapp.markup import html, text
from tellurix_webapp.pages.invert.previews import merge_equal_cells


def test_new_words_are_sent_alone_and_stay_text():
    document, pane, changed = Document(), text("hint", "Before"), []
    document.add_root(model := pane.get_root(document))
    document.on_change(lambda event: changed.append(event.attr))
    pane.object = html("hint", "<b>After")
    assert changed == ["text"]
    assert model.text == text("hint", "<b>After").get_root(Document()).text


def test_a_preview_joins_like_cells_and_keeps_every_value_in_its_place():
    mesh = Mesh(np.arange(9.0), np.arange(7.0))
    values = np.full(mesh.shape, 100.0)
    values[0, :2], values[2:4, 4:7] = np.nan, 3.0
    preview = merge_equal_cells(Model(mesh, values, None))
    joined, shown = preview.mesh, preview.resistivity_ohm_m
    assert joined.y_edges_m.tolist() == [0, 2, 4, 7, 8]
    assert joined.z_edges_m.tolist() == [0, 1, 2, 4, 6]
    layers, columns = np.repeat(range(4), [1, 1, 2, 2]), np.repeat(range(4), [2, 2, 3, 1])
    np.testing.assert_array_equal(shown[np.ix_(layers, columns)], values)
