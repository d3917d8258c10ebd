"""Programs written against a release keep working. `releases/` lists what each offered."""

import inspect
import json
from pathlib import Path

import pytest

from tests.interface import arguments, flags, members, resolve


@pytest.fixture(params=sorted(Path(__file__).with_name("releases").iterdir()), ids=lambda p: p.stem)
def release(request):
    return json.loads(request.param.read_text())


def assert_accepts(now, then):
    assert now["positional"][: len(then["positional"])] == then["positional"]
    assert set(then["keyword"]) <= {*now["keyword"], *now["positional"]}
    assert then["defaults"].items() <= now["defaults"].items()
    required = {*now["positional"], *now["keyword"]} - {*now["optional"]}
    assert required <= {*then["positional"], *then["keyword"]} - {*then["optional"]}


def test_every_name_and_argument(release):
    for path, then in release["objects"].items():
        thing = resolve(path)
        if "arguments" in then:
            assert_accepts(arguments(thing), then["arguments"])
        for name, signature in then.get("members", {}).items():
            assert name in members(thing), path
            if signature:
                assert_accepts(members(thing)[name], signature)


def test_every_name_is_an_attribute_of_the_package(release):
    by_name = {path.rpartition(".")[2]: path for path in release["objects"]}
    for name in release["names"]:
        thing = resolve(f"maxent_sym.{name}")
        assert inspect.ismodule(thing) or thing is resolve(by_name[name])
    assert resolve("maxent_sym.__version__")


def test_a_moved_module_gives_its_names_to_a_star():
    names = {}
    exec("from maxent_sym.io.results import *", names)
    assert names["load_sweep"] is resolve("maxent_sym.load_sweep")


def test_every_flag(release):
    for command, options in release["flags"].items():
        assert set(options) <= set(flags()[command])
