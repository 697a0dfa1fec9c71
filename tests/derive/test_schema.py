"""The JSON Schema must keep step with the reader."""

import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

from derive.claims import check_reader, declarations, reader
from derive.claims.shipped import shipped
from derive.laws import classes
from derive.laws.families import FAMILIES

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads(shipped("claims.schema.json").read_text(encoding="utf-8"))


def faults(text):
    return [error.message for error in Draft202012Validator(SCHEMA).iter_errors(YAML(typ="safe").load(text))]


def test_it_has_the_keys_of_the_reader():
    Draft202012Validator.check_schema(SCHEMA)
    keys = {name: set(part.get("properties", ())) for name, part in SCHEMA["$defs"].items()}
    assert keys["result"] == set(reader._RESULT_KEYS)
    assert keys["check"] == {*check_reader._COMMON, *check_reader._KEYS}.union(*check_reader._KEYS.values())
    assert keys["asymptotic"] == {*check_reader._COMMON, "as", "behaves", "error"}
    assert keys["model"] == set(declarations.MODEL_KEYS)
    assert keys["class"] == set(classes.KEYS)
    assert {law.split("(")[0] for law in SCHEMA["$defs"]["law"]["examples"]} == {"any", *FAMILIES}


@pytest.mark.parametrize(
    "path",
    [ROOT / "catalog.yaml", *sorted(ROOT.glob("catalog/*.yaml")), *sorted(ROOT.glob("examples/**/*.yaml"))],
    ids=lambda p: p.name,
)
def test_it_accepts_our_own_files(path):
    assert faults(path.read_text(encoding="utf-8")) == []


@pytest.mark.parametrize(
    "entry", ["{id: f}", "{id: f, formula: 1, formla: 1}", "{id: f, formula: 1, checks: [{at: {}}]}"]
)
def test_it_marks_a_slip(entry):
    assert faults(f"results: [{entry}]")
