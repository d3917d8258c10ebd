"""A description of the public interface, to compare with that of a release."""

import inspect
from importlib import import_module

import typer

from maxent_sym.cli import app

_BY_POSITION = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


def resolve(path):
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)


def arguments(function):
    """The names by position, those by keyword alone, and each default that is a plain value."""
    public = [p for p in inspect.signature(function).parameters.values() if p.name[0] != "_"]
    return {
        "positional": [p.name for p in public if p.kind in _BY_POSITION],
        "keyword": [p.name for p in public if p.kind not in _BY_POSITION],
        "defaults": {
            p.name: p.default for p in public if isinstance(p.default, int | float | str | None)
        },
        "optional": [p.name for p in public if p.default is not p.empty],
    }


def members(thing):
    """The public attributes of a class or a module, with the arguments of those that are called."""
    fields = getattr(thing, "__dataclass_fields__", {})
    names = getattr(thing, "__all__", [*dir(thing), *fields])
    found = {name: getattr(thing, name, None) for name in names if name[0] != "_"}
    return {
        n: arguments(v) if inspect.isfunction(v) or inspect.ismethod(v) else None
        for n, v in found.items()
    }


def flags():
    commands = typer.main.get_command(app).commands
    return {name: [o for p in command.params for o in p.opts] for name, command in commands.items()}
