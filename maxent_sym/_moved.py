"""Modules that a release documented under another path, so that imports of those keep working."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_NOW = {
    "maxent_sym.analytic.abbreviation": "formulas.abbreviation",
    "maxent_sym.analytic.integration": "formulas.integration",
    "maxent_sym.analytic.solution": "formulas.solution",
    "maxent_sym.analytic.steps": "teaching",
    "maxent_sym.analytic.steps.derivation": "teaching.derivation",
    "maxent_sym.io": "files",
    "maxent_sym.io.culture_file": "files.culture_file",
    "maxent_sym.io.model_file": "reading.model_file",
    "maxent_sym.io.results": "files.results",
    "maxent_sym.numeric.fba": "optimum",
}


def names_of(module: str) -> Callable[[str], Any]:
    """A module's `__getattr__` that finds each public name in another of our modules."""

    def find(name: str) -> Any:
        if name.startswith("_") and name != "__all__":
            raise AttributeError(name)
        now = import_module(f"maxent_sym.{module}")
        if name == "__all__":  # For `import *`.
            return [public for public in dir(now) if not public.startswith("_")]
        return getattr(now, name)

    return find


class _Importer:
    """Answers an old path with an empty module that forwards to the new one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if name in _NOW else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = names_of(_NOW[module.__name__])


sys.meta_path.append(_Importer())
