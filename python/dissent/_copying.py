"""Copies the user's code to the child processes of a run, through a file that only this user can read."""

import functools
import linecache
import marshal
import pickle
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from types import CodeType
from typing import IO, Any

import cloudpickle

from dissent._code import Code
from dissent._errors import InputError

# cloudpickle has one list, for all threads, of the modules that it copies.
COPYING = threading.Lock()


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Keeps the file names, which cloudpickle may drop, and the source, so that an agent's traceback can show both."""

    def __init__(self, file: IO[bytes], modules: set[str]) -> None:
        super().__init__(file)
        self.modules = modules
        self.sources: dict[str, list[str]] = {}

    def reducer_override(self, value: object) -> Any:
        # A cache would be looked for by its name, in a script that the child does not have.
        if isinstance(value, functools._lru_cache_wrapper) and value.__module__ in self.modules:
            return cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, functools.cached_property):
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if not isinstance(value, CodeType):
            return super().reducer_override(value)
        self.sources[value.co_filename] = linecache.getlines(value.co_filename)
        return marshal.loads, (marshal.dumps(value),)


def cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def dump(code: Code, path: Path) -> None:
    """Writes the code as it is in memory, since its files may have been edited after they were imported."""
    with COPYING, ExitStack() as undo, path.open("wb") as file:
        by_value = cloudpickle.list_registry_pickle_by_value()
        for module in filter(None, map(sys.modules.get, code.modules - by_value)):
            cloudpickle.register_pickle_by_value(module)
            undo.callback(cloudpickle.unregister_pickle_by_value, module)
        pickle.dump(sys.path, file)
        pickler = Pickler(file, code.modules)
        try:
            pickler.dump(code)
        except Exception as error:
            raise InputError(
                f"your code cannot be copied to agent processes: {error}; keep files, locks and connections out of "
                "what it refers to, or use the simulator"
            ) from error
        pickle.dump(pickler.sources, file)


def load(path: Path) -> Code:
    with path.open("rb") as file:
        sys.path[:] = pickle.load(file)
        code: Code = pickle.load(file)
        for name, lines in pickle.load(file).items():
            # With no time of change, the entry is never checked against a file.
            linecache.cache[name] = (sum(map(len, lines)), None, lines, name)
    return code
