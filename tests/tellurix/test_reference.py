"""The page of settings, read as a user would, gives each method's settings exactly."""

import json
import re

import pytest

from tellurix import reference
from tellurix_engine.runs.registry import METHODS


@pytest.fixture(scope="module")
def sections():
    parts = re.findall(r"^### (.*?)\n(.*?)(?=^##|\Z)", reference.markdown(), re.M | re.S)
    return {heading.strip("`"): text for heading, text in parts}


def rows(section):
    found = re.findall(r"^\| `(\w+)`<br>(.*?) \| (.*?) \| ", section, re.M)
    return [(key, (label, default)) for key, label, default in found]


@pytest.mark.parametrize("name", METHODS)
def test_a_method_and_its_groups_give_each_key_with_its_label_and_default(sections, name):
    groups = re.findall(r"\[([^]]+)\]\(#", sections[name])
    shared = [row for group in groups for row in rows(sections[group])]
    assert len(dict(shared)) == len(shared)
    stated, fields = dict(shared + rows(sections[name])), METHODS[name].settings.fields()
    assert stated.keys() == fields.keys()
    for key, (label, default) in stated.items():
        value = fields[key].default
        assert label.startswith(fields[key].title)
        assert (default == "*required*") == fields[key].is_required()
        if default.startswith("`"):
            assert default.strip("`") in (value, json.dumps(value))
        else:
            assert fields[key].is_required() or value in (None, [], (), {}, "")
