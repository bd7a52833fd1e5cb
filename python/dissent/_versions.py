"""Tells two versions of a user's code apart, by a hash of its source and of the values that it names.

Comments, docstrings, annotations, layout and the file's path do not count, and nor does the version of Python.
Two hashes that differ show an edit, but two that match prove nothing. Stored runs hold the hash, so what it gives for
the same code must never change; a hash that sees more goes behind it.
"""

import ast
import dis
import functools
import hashlib
import linecache
import os
import random
import sys
import sysconfig
from collections import deque
from collections.abc import Iterator
from types import CodeType, FunctionType, MemberDescriptorType, MethodType, ModuleType, SimpleNamespace
from typing import Any

from dissent._engine import Clock, Field, Need, Route, Size, StepSize

LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
IGNORED_FIELDS = {"annotation", "returns", "type_comment", "type_params", "decorator_list", "kind", "ctx"}
# Deeper than this, a value is a data structure that is no part of the code.
MOST_DEPTH = 50


class Version:
    """The hash of `root`, and of all that it reaches in code that is not a library's."""

    def __init__(self, root: Any) -> None:
        self.has_generator = False
        """Whether it reaches a random generator, whose state no hash or checkpoint holds."""
        self.modules: set[str] = set()
        """The modules in which its functions are defined."""
        self._hash = hashlib.sha256()
        # By id: its place in the order of visits, and the value, which is kept alive so that the id stays its own.
        self._seen: dict[int, tuple[int, object]] = {}
        # The user's own package may be installed among the libraries.
        self._own_package = package_of(root[0] if type(root) is tuple else root)
        self._add(root, 0)
        self.digest = self._hash.hexdigest()[:32]

    def _write(self, text: object) -> None:
        self._hash.update(f"{text!a};".encode())

    def _add(self, value: Any, depth: int) -> None:
        numpy = sys.modules.get("numpy")
        if numpy and isinstance(value, numpy.generic):
            value = value.item()
        if value is None or isinstance(value, int | float | complex | str | bytes | range):
            self._write(value)
        elif numpy and isinstance(value, numpy.ndarray) and not value.dtype.hasobject:
            self._write((value.dtype.str, value.shape))
            self._hash.update(value.tobytes())
        elif isinstance(value, set | frozenset):
            self._write(sorted(ascii(item) for item in value if isinstance(item, int | float | str | tuple)))
        elif id(value) in self._seen:
            self._write(("again", self._seen[id(value)][0]))
        elif depth < MOST_DEPTH:
            # Whether two equal tuples are one object is up to the compiler.
            if type(value) is not tuple:
                self._seen[id(value)] = len(self._seen), value
            self._write("(")
            for part in self._parts(value):
                self._add(part, depth + 1)
            self._write(")")

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, list | tuple):
            yield from value
        elif isinstance(value, dict):
            yield from value.items()
        elif isinstance(value, FunctionType) and self._is_own(value):
            yield from self._parts_of_function(value)
        elif isinstance(value, MethodType):
            yield from (value.__func__, value.__self__)
        elif isinstance(value, functools.partial):
            yield from (value.func, value.args, value.keywords)
        elif isinstance(value, property):
            yield value.fget
        elif isinstance(value, type) and self._is_own(value):
            yield value.__bases__
            for name, member in sorted(vars(value).items()):
                if name in ("__init__", "__call__") or not name.startswith(("__", "_abc_")):
                    yield from self._named(name, member, value)
        elif self._is_own(type(value)):
            yield from (type(value), sorted(getattr(value, "__dict__", {}).items()))
        elif isinstance(value, Clock | Field | Need | Route | Size | StepSize):
            yield repr(value)
        else:
            self.has_generator |= is_generator(value) or (callable(value) and is_generator(owner_of(value)))
            # A library's object counts by its name, and by any function of the user's that it wraps.
            is_named = isinstance(value, ModuleType) or callable(value)
            yield getattr(value, "__name__", None) if is_named else type(value).__name__
            yield getattr(value, "__wrapped__", None) if callable(value) else None

    def _parts_of_function(self, function: FunctionType) -> Iterator[Any]:
        self.modules.add(function.__module__)
        code = function.__code__
        yield from (self._source_of(code), function.__defaults__, function.__kwdefaults__)
        names = all_names(code)
        named = {name: function.__globals__[name] for name in global_names(code) if name in function.__globals__}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                named[name] = cell.cell_contents
            except ValueError:
                continue
        for name, value in sorted(named.items()):
            self.has_generator |= isinstance(value, ModuleType) and uses_global_generator(value.__name__, set(names))
            if isinstance(value, ModuleType) and self._is_own(value):
                value = [vars(value)[attribute] for attribute in names if attribute in vars(value)]
            yield from self._named(name, value, code)

    def _source_of(self, code: CodeType) -> str:
        return source_of(code)

    def _named(self, name: str, value: Any, user: CodeType | type) -> Iterator[Any]:
        """A variable that some code uses, or an attribute of a class."""
        yield name, value

    def _is_own(self, value: Any) -> bool:
        package = package_of(value)
        if package == "dissent" or package in sys.stdlib_module_names:
            return False
        path = getattr(sys.modules.get(package), "__file__", None) or ""
        is_library = path.startswith(LIBRARY_FOLDERS) or "-packages" + os.sep in path
        return package in (self._own_package, "__main__") or not is_library


class WiderVersion(Version):
    """It also sees slots, class methods, cached properties, and the tables of pandas and SciPy."""

    def _parts(self, value: Any) -> Iterator[Any]:
        yield from super()._parts(value)
        package = package_of(type(value))
        if isinstance(value, classmethod):
            yield value.__func__
        elif isinstance(value, functools.cached_property):
            yield value.func
        elif isinstance(value, deque):
            yield from value
        elif isinstance(value, SimpleNamespace):
            yield vars(value)
        elif package == "pandas" and hasattr(value, "to_numpy"):
            yield value.to_numpy()
        elif package == "numpy" and hasattr(value, "tolist"):
            yield value.tolist()
        elif package == "scipy" and hasattr(value, "tocsr"):
            rows = value.tocsr()
            yield from (rows.data, rows.indices, rows.indptr)
        elif not isinstance(value, type) and self._is_own(type(value)):
            members = (item for owner in type(value).__mro__ for item in sorted(vars(owner).items()))
            slots = [name for name, member in members if isinstance(member, MemberDescriptorType)]
            yield from ((name, getattr(value, name, None)) for name in slots if not name.startswith("__"))


def package_of(value: Any) -> str:
    module = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    return str(module).partition(".")[0]


def is_generator(value: object) -> bool:
    is_numpys = package_of(type(value)) == "numpy" and type(value).__name__ in ("Generator", "RandomState")
    return is_numpys or isinstance(value, random.Random)


def owner_of(method: object) -> object:
    """`from numpy.random import normal` gives a method of the global generator."""
    return getattr(method, "__self__", None)


def uses_global_generator(module: str, names: set[str]) -> bool:
    """A generator that is made within a call, from the agent's draws, repeats."""
    is_random = module in ("random", "numpy.random") or (module == "numpy" and "random" in names)
    return is_random and names.isdisjoint({"default_rng", "Generator", "Random", "RandomState", "seed"})


def nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def all_names(code: CodeType) -> list[str]:
    """Those of globals and of attributes, but none of Python's own."""
    return sorted({name for inner in nested(code) for name in inner.co_names if not name.startswith("__")})


def global_names(code: CodeType) -> set[str]:
    """`co_names` has attributes too, and `me.id` has nothing to do with a global `id`."""
    instructions = (instruction for inner in nested(code) for instruction in dis.get_instructions(inner))
    return {instruction.argval for instruction in instructions if instruction.opname == "LOAD_GLOBAL"}


def source_of(code: CodeType) -> str:
    """The bytecode stands in where there is no source, or where the file has been edited since it was imported."""
    tree, compiled = parsed("".join(linecache.getlines(code.co_filename)))
    # A notebook's cell is no file and never changes, but it is compiled in pieces.
    is_current = code in compiled or not os.path.isfile(code.co_filename)
    definitions = [node for node in ast.walk(tree) if is_current and first_line(node) == code.co_firstlineno]
    if definitions:
        return "".join(map(outline, definitions))
    constants = [value for inner in nested(code) for value in inner.co_consts if not isinstance(value, CodeType)]
    return ascii([constants, [(inner.co_code, inner.co_names) for inner in nested(code)]])


@functools.lru_cache(maxsize=16)
def parsed(text: str) -> tuple[ast.AST, set[CodeType]]:
    try:
        return ast.parse(text), set(nested(compile(text, "", "exec", dont_inherit=True)))
    except SyntaxError:
        return ast.parse(""), set()


def first_line(node: ast.AST) -> int | None:
    if isinstance(node, ast.FunctionDef):
        return node.decorator_list[0].lineno if node.decorator_list else node.lineno
    return node.lineno if isinstance(node, ast.Lambda) else None


def outline(node: object) -> str:
    """As `ast.dump`, which changes from one version of Python to the next."""
    if isinstance(node, list):
        return f"[{''.join(map(outline, node))}]"
    if not isinstance(node, ast.AST):
        return f"{node!a},"
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return ""
    fields = [(name, value) for name, value in ast.iter_fields(node) if name not in IGNORED_FIELDS]
    inner = "".join(f"{name}={outline(value)}" for name, value in fields if value is not None and value != [])
    return f"{type(node).__name__}({inner})"
