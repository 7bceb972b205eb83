"""Telling whether two processes run the same code. A version number stays as it is while a plugin is being edited."""

import functools
import hashlib
import inspect
import itertools
import sys
from collections.abc import Iterable
from pathlib import Path

from fepost.engine.criterion import Criterion


def code_digests(criteria: Iterable[Criterion]) -> dict[str, str]:
    """For fepost and for each criterion, under a name that can stand in a message."""
    found = {f"the code of {each.name}": _criterion_digest(each) for each in criteria}
    return {"the code of fepost": _package_digest("fepost"), **found}


def _criterion_digest(criterion: Criterion) -> str:
    module = getattr(criterion.function, "__module__", "__main__")
    if module != "__main__":
        for name in itertools.accumulate(module.split("."), "{}.{}".format):
            if getattr(sys.modules.get(name), "__file__", None):  # a namespace has none, and may hold other projects
                return _package_digest(name)
    try:  # The rest of a script is left out, since it changes when its author adds `resume=True`.
        return _digest([inspect.getsource(criterion.function).encode()])
    except (OSError, TypeError):
        return ""


@functools.cache
def _package_digest(name: str) -> str:
    """Taken once, as the package is imported once."""
    file = Path(sys.modules[name].__file__ or "")
    files = sorted(file.parent.rglob("*.py"), key=Path.as_posix) if file.stem == "__init__" else [file]
    return _digest(each.read_bytes() for each in files if each.is_file() and not each.name.startswith("."))


def _digest(sources: Iterable[bytes]) -> str:
    """Git on Windows changes the ends of lines."""
    return hashlib.sha256(b"\0".join(sources).replace(b"\r\n", b"\n")).hexdigest()
