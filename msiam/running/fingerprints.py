"""Whether another process runs the same code as this one: msiam itself, and the modules of a plug-in memory.

A version number stays the same over many commits, so the files themselves are compared. Python keeps a module as it
was when it was imported, so a file that has changed since this process first saw it counts as different too.
"""

from __future__ import annotations

import ast
import io
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from hashlib import blake2b
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder
from importlib.resources import files
from importlib.resources.abc import Traversable
from importlib.util import find_spec, resolve_name
from pathlib import Path
from types import FunctionType
from typing import Any

from attrs import frozen

from memories.interface import Memory
from memories.plugins import MemoryFile

Maker = Callable[[], Memory[Any]]

_PACKAGES = ("msiam_base", "memories", "nets", "pcf", "calculi", "msiam")
_first_seen: dict[str, str] = {}


def digest(data: bytes) -> str:
    """Line ends do not count, since a checkout on Windows may have changed them."""
    return blake2b(data.replace(b"\r\n", b"\n"), digest_size=12).hexdigest()


def own_code() -> dict[str, str]:
    """The digest of each source file of msiam."""
    return dict(entry for package in _PACKAGES for entry in _digests(files(package), package))


def _digests(folder: Traversable, path: str) -> Iterator[tuple[str, str]]:
    for entry in folder.iterdir():
        name = f"{path}/{entry.name}"
        if entry.name.endswith(".py") and entry.is_file():
            yield name, digest(entry.read_bytes())
        elif entry.is_dir() and entry.joinpath("__init__.py").is_file():
            yield from _digests(entry, name)


def code_difference(expected: Mapping[str, str]) -> str | None:
    """How msiam here differs from `own_code()` elsewhere. Other versions call this, so its signature must stay."""
    here = own_code()
    if unlike := sorted(name for name in {*here, *expected} if here.get(name) != expected.get(name)):
        return f"{unlike[0]} differs"
    stale = [name for name, found in here.items() if _first_seen.setdefault(name, found) != found]
    return f"{stale[0]} has changed since the worker loaded it" if stale else None


@frozen
class PlugIns:
    """The digest of each module that some memories rest on, and the folders of those memories that are files."""

    modules: Mapping[str, str]
    folders: tuple[str, ...]

    @classmethod
    def of(cls, makers: Iterable[Maker]) -> PlugIns:
        homes, imported, folders = set[str](), set[str](), []
        for make in makers:
            homes |= {base.__module__ for base in type(make()).__mro__} | _modules_pickled(make)
            if isinstance(file := getattr(make, "__self__", None), MemoryFile):
                homes = {name for name in homes if getattr(sys.modules.get(name), "__file__", None) != file.path}
                imported |= _imports(file.code, "")
                folders.append(str(Path(file.path).expanduser().absolute().parent))
        return cls(_closure(homes, imported, folders), tuple(folders))

    def difference(self) -> str | None:
        """How the modules here differ. The folders join the import path, since a relative path leads elsewhere here."""
        sys.path += [folder for folder in self.folders if folder not in sys.path]
        invalidate_caches()
        for name, expected in self.modules.items():
            if (path := _file_of(name, self.folders)) is None:
                return f"it has no module `{name}`"
            if (found := digest(path.read_bytes())) != expected:
                return f"its module `{name}` ({path}) differs"
            if _first_seen.setdefault(str(path), found) != found:
                return f"its module `{name}` has changed since the worker loaded it"
        return None


def _closure(homes: set[str], imported: set[str], folders: Sequence[str]) -> dict[str, str]:
    """The modules that define a memory, those that it imports, and all that these import, but for libraries."""
    own_packages = {name.partition(".")[0] for name in homes}
    waiting, seen, digests = [*homes, *imported], set(), {}
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in seen or top in _PACKAGES or top in sys.stdlib_module_names:
            continue
        seen.add(name)
        if top not in own_packages and _is_library(top):
            continue
        if "." in name:
            waiting.append(name.rpartition(".")[0])
        if (path := _file_of(name, folders)) is not None:
            code = path.read_bytes()
            digests[name] = digest(code)
            waiting += _imports(code, name if path.stem == "__init__" else name.rpartition(".")[0])
    return dict(sorted(digests.items()))


def _is_library(top: str) -> bool:
    """Whether this is an installed package. A compiled module of its own differs from one platform to the next."""
    path = _file_of(top, ())
    is_installed = path is not None and not {"site-packages", "dist-packages"}.isdisjoint(path.parts)
    return path is not None and is_installed and (path.stem == "__init__" or path.suffix != ".py")


def _file_of(module: str, folders: Sequence[str]) -> Path | None:
    """The file that the module came from, or would come from."""
    origin = getattr(sys.modules.get(module), "__file__", None)
    if origin is None and (spec := _spec_of(module, folders)):
        origin = spec.origin
    return Path(origin) if origin and Path(origin).is_file() else None


def _spec_of(module: str, folders: Sequence[str]) -> ModuleSpec | None:
    """Find a module without importing anything. As for the memory itself, its folder is searched last."""
    parent = module.rpartition(".")[0]
    # A module in `sys.modules` may have no spec, and a namespace package needs its parent there.
    with suppress(ValueError, KeyError):
        if not parent:
            return find_spec(module) or PathFinder.find_spec(module, folders)
        if (above := _spec_of(parent, folders)) and above.submodule_search_locations:
            return PathFinder.find_spec(module, above.submodule_search_locations)
    return None


def _imports(code: bytes, package: str) -> set[str]:
    """All that the code may import, inside its functions too. `from a import b` may import the module `a.b`."""
    names = set()
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(code)):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                with suppress(ImportError):
                    base = resolve_name("." * node.level + (node.module or ""), package)
                    names |= {base, *(f"{base}.{alias.name}" for alias in node.names)}
    return names


def _modules_pickled(thing: object) -> set[str]:
    """The modules of the classes and functions in `thing`, of which a pickle holds only the names."""
    modules = set()

    class ModuleCollector(pickle.Pickler):
        def reducer_override(self, part: object) -> Any:
            if isinstance(part, type | FunctionType):
                modules.add(part.__module__)
            return NotImplemented

    ModuleCollector(io.BytesIO()).dump(thing)
    return modules
