"""The example notebook, run in a real kernel."""

import nbformat
import pytest
from nbclient import NotebookClient

from tests.project import ROOT

NOTEBOOK = ROOT / "examples" / "files_to_verdict.ipynb"
COMPLETING = """
from IPython.core.completer import provisionalcompleter
with provisionalcompleter():
    typed = "tellurix.invert(profile, error_f"
    print(*(each.text for each in get_ipython().Completer.completions(typed, len(typed))))
"""
WITH_PYPLOT = "import matplotlib.pyplot as plt\nplt.close(plt.figure())\nresult.model.plot()"


def shown(cell, kind):
    return [output["data"][kind] for output in cell.outputs if kind in output.get("data", {})]


def test_the_notebook_is_stored_without_outputs():
    cells = [cell for cell in nbformat.read(NOTEBOOK, 4).cells if cell.cell_type == "code"]
    assert cells
    assert not any(cell.outputs or cell.execution_count for cell in cells)


@pytest.mark.long
def test_the_notebook_goes_from_files_to_a_verdict(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(NOTEBOOK, 4)
    notebook.cells += map(nbformat.v4.new_code_cell, (WITH_PYPLOT, COMPLETING))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    cells = {cell.source.split("\n")[-1]: cell for cell in notebook.cells if "outputs" in cell}
    assert shown(cells['test.summary["verdict"]'], "text/plain") == ["'required'"]
    assert "The data require" in shown(cells["test"], "text/html")[0]
    figures = [len(shown(cell, "image/png")) for last, cell in cells.items() if ".plot(" in last]
    assert figures == [1] * 5
    assert "error_floor=" in notebook.cells[-1].outputs[0].text.split()
    assert (tmp_path / "feature_test.nc").is_file()
