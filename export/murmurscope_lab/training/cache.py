"""Keep the results of long steps between runs, outside the checkout."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TypeVar

import joblib

T = TypeVar("T")


def cache_folder() -> Path:
    default = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "murmurscope"
    return Path(os.environ.get("MURMURSCOPE_CACHE", default))


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def code_fingerprint(*modules: str) -> str:
    """Changes with what these modules do, but not with their comments or layout."""
    import ast
    from importlib.util import find_spec

    specs = [find_spec(module) for module in modules]
    sources = [Path(spec.origin).read_text() for spec in specs if spec and spec.origin]
    return fingerprint(*(ast.dump(ast.parse(source)) for source in sources))


def cached(kind: str, key: str, compute: Callable[[], T]) -> T:
    path = cache_folder() / f"{kind}-{key}.joblib"
    if path.is_file():
        stored: T = joblib.load(path)
        return stored
    result = compute()
    path.parent.mkdir(parents=True, exist_ok=True)
    joblib.dump(result, partial := path.with_suffix(f".{os.getpid()}.part"))
    partial.replace(path)
    return result
