"""The names under which things pickle: public ones when written, and those of release 0.1.0 as well when read."""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import FunctionType, ModuleType

#: A private package or module of release 0.1.0, and where its names are now. The longest match counts.
OLD_MODULES = {
    "annuities._analyses": "annuities",
    "annuities._analyses.history": "annuities.history",
    "annuities._analyses.selection": "annuities.selection",
    "annuities._io": "annuities.io",
    "annuities._io.books": "annuities.books",
    "annuities._io.numerals": "annuities._frames.numerals",
    "annuities._valuation": "annuities",
    "annuities._values": "annuities",
    "annuities._values.base": "annuities._base.value",
    "annuities._values.ssa": "annuities.tables",
    "annuities._welfare": "annuities",
    "annuities._welfare.indexation": "annuities.lifecycle._indexation",
    "annuities._welfare.solutions": "annuities.lifecycle._solutions",
}


def publish(package: str) -> None:
    """Make `package` the `__module__`, which pickle records, of what it exports from private modules.

    Names that are not loaded yet are left for a later call.
    """
    names = vars(sys.modules[package])
    for exported in filter(callable, map(names.get, names["__all__"])):
        # A value that can be called has no qualified name, and pickles by its class.
        if hasattr(exported, "__qualname__") and "._" in (home := exported.__module__):
            for member in (exported, *vars(exported).values()):
                if member is exported or (isinstance(member, FunctionType) and member.__module__ == home):
                    member.__module__ = package


def load_on_use(package: str, homes: dict[str, str]) -> Callable[[str], object]:
    """A `__getattr__` for a package, which imports and publishes each of these names from its private module."""

    def look_up(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        found = vars(sys.modules[package])[name] = getattr(import_module(f"{package}.{homes[name]}"), name)
        publish(package)
        return found

    return look_up


def _successor(module: str) -> str | None:
    while module and module not in OLD_MODULES:
        module = module.rpartition(".")[0]
    return OLD_MODULES.get(module)


class OldModules:
    """An import finder and loader. It serves each old module as an empty one that looks names up in its successor."""

    @classmethod
    def find_spec(cls, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        # Deriving from importlib.abc.Loader, as the type asks, would slow `import annuities`.
        return ModuleSpec(name, cls, is_package=True) if _successor(name) else None  # type: ignore[arg-type]

    @staticmethod
    def create_module(spec: ModuleSpec) -> None:
        """Leave it to Python."""

    @staticmethod
    def exec_module(module: ModuleType) -> None:
        def look_up(name: str) -> object:
            if name.startswith("__"):  # tools that walk sys.modules must not take it for its successor
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return getattr(import_module(str(_successor(module.__name__))), name)

        vars(module)["__getattr__"] = look_up
