"""Import a user's policy class."""

import hashlib
import importlib
import inspect
import sys
import threading
import types
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from verifier.files.source import read_bytes
from verifier.policies.black_box import fault_in_words, watched
from verifier.problem.errors import InputError, suggest

IMPORT_SECONDS = 60.0
_IMPORTING = threading.Lock()
"""The path and the table of modules belong to the whole process."""


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """As when Python runs a script, its neighbours come first. They are then forgotten, so that the next
    policy's neighbours of the same names are its own.
    """
    known = set(sys.modules)
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        with suppress(ValueError):
            sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))  # for what the policy imports later
        for name in sys.modules.keys() - known:
            if Path(getattr(sys.modules[name], "__file__", None) or "/").parent == folder:
                del sys.modules[name]


def load_class(spec: str, folder: Path, file: Path | None = None) -> tuple[type, str | None]:
    """The class that `file.py:Name` or `module:Name` names, and the SHA-256 of its file."""
    where, _, name = spec.rpartition(":")
    path = (file or folder / where).resolve()
    source = read_bytes(file or folder / where) if where.endswith(".py") else None

    def load() -> types.ModuleType:
        try:
            return importlib.import_module(where) if source is None else _execute(source, path)
        except BaseException as error:
            raise InputError(f"--algo: importing {where} raised {fault_in_words(error)}; correct it") from None

    with _IMPORTING, _importing_from(folder.resolve() if source is None else path.parent):
        module = watched(load, lambda: 0, lambda: f"--algo: importing {where}", IMPORT_SECONDS)
    classes = [key for key, item in vars(module).items() if isinstance(item, type) and hasattr(item, "decide")]
    policy = getattr(module, name, None)
    if not isinstance(policy, type):
        mend = suggest(name, classes) if classes else "define one with __init__(setting, rng) and decide(value, labels)"
        raise InputError(f"--algo: {where} has no class {name!r}; {mend}")
    return policy, source_hash(module) if source is None else hashlib.sha256(source).hexdigest()


def _execute(source: bytes, path: Path) -> types.ModuleType:
    """Always from the source: a cached .pyc can miss an edit made within the same second."""
    module = types.ModuleType(f"_policy_{hashlib.sha256(bytes(path)).hexdigest()[:8]}")
    module.__file__, sys.modules[module.__name__] = str(path), module
    exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    return module


def source_hash(defined: type | types.ModuleType) -> str | None:
    with suppress(OSError, TypeError):
        return hashlib.sha256(Path(inspect.getfile(defined)).read_bytes()).hexdigest()
    return None


def keywords_of(policy: type) -> tuple[list[str] | None, list[str]]:
    """The keywords that a constructor takes after the setting and the generator, None if any; and those it needs."""
    try:
        signature = inspect.signature(policy)
        first_two = signature.bind_partial(None, None).arguments
    except (TypeError, ValueError):  # calling it will say what is wrong
        return None, []
    others = [each for name, each in signature.parameters.items() if name not in first_two]
    named = [each for each in others if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    needs = [each.name for each in named if each.default is each.empty]
    return None if any(each.kind is each.VAR_KEYWORD for each in others) else [each.name for each in named], needs
