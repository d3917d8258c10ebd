"""Programs written against a release keep working. release.json lists what a936662 offered."""

import inspect
import json
from pathlib import Path

import pytest

from tests.interface import arguments, flags, members, resolve

RELEASE = json.loads(Path(__file__).with_name("release.json").read_text())


def assert_accepts(now, then):
    assert now["positional"][: len(then["positional"])] == then["positional"]
    assert set(then["keyword"]) <= {*now["keyword"], *now["positional"]}
    assert then["defaults"].items() <= now["defaults"].items()
    required = {*now["positional"], *now["keyword"]} - {*now["optional"]}
    assert required <= {*then["positional"], *then["keyword"]} - {*then["optional"]}


@pytest.mark.parametrize("path", RELEASE["objects"])
def test_every_name_and_argument(path):
    thing, then = resolve(path), RELEASE["objects"][path]
    if "arguments" in then:
        assert_accepts(arguments(thing), then["arguments"])
    for name, signature in then.get("members", {}).items():
        assert name in members(thing)
        if signature:
            assert_accepts(members(thing)[name], signature)


def test_every_name_is_an_attribute_of_the_package():
    by_name = {path.rpartition(".")[2]: path for path in RELEASE["objects"]}
    for name in RELEASE["names"]:
        thing = resolve(f"maxent_sym.{name}")
        assert inspect.ismodule(thing) or thing is resolve(by_name[name])
    assert resolve("maxent_sym.__version__")


def test_every_flag():
    for command, options in RELEASE["flags"].items():
        assert set(options) <= set(flags()[command])
