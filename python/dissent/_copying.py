"""Copies the user's code to the child processes of a run, through a file that only this user can read."""

import functools
import linecache
import marshal
import pickle
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from tempfile import NamedTemporaryFile
from types import CodeType
from typing import IO, Any

import cloudpickle
import numpy as np

from dissent._code import Code
from dissent._errors import InputError

# cloudpickle has one list, for all threads, of the modules that it copies.
COPYING = threading.Lock()
# An array of more bytes gets a file of its own, which all the processes map.
MAPPED_BYTES = 1 << 24


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Keeps the file names, which cloudpickle may drop, and the source, so that an agent's traceback can show both."""

    def __init__(self, file: IO[bytes], modules: set[str], folder: Path) -> None:
        super().__init__(file)
        self.modules = modules
        self.folder = folder
        self.sources: dict[str, list[str]] = {}

    def reducer_override(self, value: object) -> Any:
        # A cache would be looked for by its name, in a script that the child does not have.
        if isinstance(value, functools._lru_cache_wrapper) and value.__module__ in self.modules:
            return cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, functools.cached_property):
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if type(value) is np.ndarray and value.nbytes > MAPPED_BYTES and not value.dtype.hasobject:
            with NamedTemporaryFile(dir=self.folder, delete=False) as file:
                np.save(file, value)
            return mapped, (file.name,)
        if not isinstance(value, CodeType):
            return super().reducer_override(value)
        self.sources[value.co_filename] = linecache.getlines(value.co_filename)
        return marshal.loads, (marshal.dumps(value),)


def mapped(path: str) -> Any:
    return np.asarray(np.load(path, mmap_mode="c"))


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
        pickler = Pickler(file, code.modules, path.parent)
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
