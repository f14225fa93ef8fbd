"""Keep the results of long steps between runs, outside the checkout."""

import ast
import hashlib
import os
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import TypeVar

import joblib

import murmurscope
import murmurscope_lab
from murmurscope.common.atomic import replacing

T = TypeVar("T")

PACKAGES = {
    package.__name__: Path(package.__path__[0]) for package in (murmurscope, murmurscope_lab)
}


def cache_folder() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "murmurscope"
    return Path(os.environ.get("MURMURSCOPE_CACHE", default))


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def cached(kind: str, key: str, compute: Callable[[], T]) -> T:
    path = cache_folder() / f"{kind}-{key}.joblib"
    if path.is_file():
        stored: T = joblib.load(path)
        return stored
    result = compute()
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as partial:
        joblib.dump(result, partial)
    return result


def code_fingerprint(module: str) -> str:
    """Changes with the code of `module` and of all that it imports from this project.

    Comments, docstrings and layout do not count. Raises ModuleNotFoundError for a missing module.
    """
    return fingerprint([(name, _parsed(name)[0]) for name in sorted(imported_by(module))])


def imported_by(module: str) -> set[str]:
    """The module, and the project's modules that it imports: directly or not, early or late."""
    found, waiting = set(), [module]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += _parsed(name)[1]
    return found


@cache
def _parsed(module: str) -> tuple[str, list[str]]:
    """A checksum of the module's syntax tree, and the project's modules that it imports."""
    if not (source := _source_of(module)):
        raise ModuleNotFoundError(f"The cache's key needs {module}, which is missing.", name=module)
    tree = ast.parse(source.read_bytes())
    for node in ast.walk(tree):
        has_docstring = (ast.Module, ast.ClassDef, ast.FunctionDef)
        if isinstance(node, has_docstring) and ast.get_docstring(node) is not None:
            del node.body[0]
    imported = [name for name in _imports(tree) if name.partition(".")[0] in PACKAGES]
    return fingerprint(ast.dump(tree)), imported


def _imports(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        if node.level or not node.module:
            raise ImportError("The cache's key cannot follow a relative import.")
        for name in (f"{node.module}.{alias.name}" for alias in node.names):
            yield name if _source_of(name) else node.module
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from _imports(child)


def _source_of(module: str) -> Path | None:
    package, *parts = module.split(".")
    if package not in PACKAGES:
        return None
    path = PACKAGES[package].joinpath(*parts)
    return next(filter(Path.is_file, (path / "__init__.py", path.with_suffix(".py"))), None)
