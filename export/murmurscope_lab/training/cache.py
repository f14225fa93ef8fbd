"""Keep the results of long steps between runs, outside the checkout."""

import ast
import hashlib
import os
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import joblib

import murmurscope
import murmurscope_lab
from murmurscope.common.atomic import replacing

T = TypeVar("T")

PACKAGES = {
    package.__name__: Path(package.__path__[0]) for package in (murmurscope, murmurscope_lab)
}
# What these read is in the corpus, whose own checksum is part of every later key.
READERS = ("murmurscope.audio.", "murmurscope.errors", "murmurscope_lab.datasets.annotations")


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


def code_fingerprint(function: Callable[..., Any], skipped: tuple[str, ...] = READERS) -> str:
    """Changes with `function`, and with the functions, classes and constants that it uses.

    Other code in their modules does not count, nor do comments, docstrings, layout, the module
    that a definition lies in, or modules whose names begin with one of `skipped`.
    """
    used = used_by(function.__module__, function.__name__, skipped)
    return fingerprint(sorted(ast.dump(_parsed(module)[0][name]) for module, name in used))


def used_by(module: str, name: str, skipped: tuple[str, ...] = READERS) -> set[tuple[str, str]]:
    """The module and name of this definition, and of each of the project's that it leads to."""
    seen, found, waiting = set(), set(), [(module, name)]
    while waiting:
        module, name = place = waiting.pop()
        if place in seen or module.startswith(skipped):
            continue
        seen.add(place)
        definitions, imports = _parsed(module)
        first, _, rest = name.partition(".")
        if first in definitions:
            found.add((module, first))
            waiting += [(module, each) for each in _names_in(definitions[first])]
        elif first in imports:
            source, original = imports[first]
            is_module = _source_of(f"{source}.{original}")
            waiting.append((f"{source}.{original}", rest) if is_module else (source, original))
    return found


@cache
def _parsed(module: str) -> tuple[dict[str, ast.stmt], dict[str, tuple[str, str]]]:
    """A module's definitions, and where each name that it imports from the project comes from."""
    if not (source := _source_of(module)):
        raise ModuleNotFoundError(f"The cache's key needs {module}, which is missing.", name=module)
    tree = ast.parse(source.read_bytes())
    imports: dict[str, tuple[str, str]] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
        elif isinstance(node, ast.ImportFrom):
            if node.level or not node.module:
                raise ImportError("The cache's key cannot follow a relative import.")
            if node.module.partition(".")[0] in PACKAGES:
                imports |= {n.asname or n.name: (node.module, n.name) for n in node.names}
    return {name: node for node in tree.body for name in _defined_by(node)}, imports


def _defined_by(node: ast.stmt) -> list[str]:
    if isinstance(node, ast.ClassDef | ast.FunctionDef):
        return [node.name]
    names = (each for each in ast.walk(node) if isinstance(each, ast.Name))
    return [name.id for name in names if isinstance(name.ctx, ast.Store)]


def _names_in(node: ast.AST) -> Iterator[str]:
    for each in ast.walk(node):
        if isinstance(each, ast.Name):
            yield each.id
        elif isinstance(each, ast.Attribute) and isinstance(each.value, ast.Name):
            yield f"{each.value.id}.{each.attr}"


def _source_of(module: str) -> Path | None:
    package, *parts = module.split(".")
    path = PACKAGES[package].joinpath(*parts)
    return next(filter(Path.is_file, (path / "__init__.py", path.with_suffix(".py"))), None)
