"""Settings in `help`, and in the stub that editors read."""

import ast
import inspect
import pydoc
import subprocess
import sys

import pytest

import tellurix
from tellurix.api import stub


def test_the_stub_is_current():
    assert stub.PATH.read_text("utf-8") == stub.stub(), "Run python -m tellurix.api.stub"


@pytest.mark.parametrize(("function", "kind"), [("invert", "inversion"), ("appraise", "appraisal")])
def test_every_setting_is_in_the_help_and_a_keyword_of_the_stub(function, kind):
    methods = [method for method in tellurix.methods().values() if method.kind == kind]
    names = {name for method in methods for name in method.settings.fields()} | {"strike_deg"}
    lines = getattr(tellurix, function).__doc__.splitlines()
    assert names <= {line.split()[0] for line in lines if line.startswith("  ")}
    assert names <= {*inspect.signature(getattr(tellurix, function)).parameters}
    tree = ast.parse(stub.PATH.read_bytes())
    (node,) = (node for node in tree.body if getattr(node, "name", "") == function)
    assert names <= {each.arg for each in node.args.args + node.args.kwonlyargs}
    assert node.args.kwarg  # For the settings of a method that a user adds.


def test_the_help_gives_units_and_defaults_and_states_a_group_once():
    assert tellurix.invert.__doc__.count("\n  error_floor = 0.05") == 1
    assert "\n  strike_deg = None  [°]\n" in tellurix.profile.__doc__
    assert "progress=True, **settings)\n" in pydoc.render_doc(tellurix.invert)
    assert "\n  region (required)" in tellurix.appraise.__doc__


def test_no_library_for_tables_or_figures_loads_until_it_is_needed():
    code = "import sys, tellurix; repr(tellurix.Model.layered([], [1])); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "xarray", "matplotlib", "panel"} & {*loaded}
