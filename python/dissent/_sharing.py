"""Notices state that an algorithm keeps outside its instance: in a global, a closure, its class or any object there.

In the simulator all agents would share it, in processes they would not, and no checkpoint would have it.
"""

import dis
import functools
import importlib
import itertools
import random
import sys
import time
from collections.abc import Callable, Iterator
from enum import Enum
from types import CodeType, FunctionType, GeneratorType
from typing import Any

from dissent._frozen import refuse_change
from dissent._versions import WiderVersion, all_names, is_generator, nested, owner_of

# Looking takes at most this share of a run's time.
SHARE_OF_TIME = 0.03
# A look that is this quick is also taken at every doubling of the calls, so that a short run gets some.
QUICK_SECONDS = 0.01


class Snapshot(WiderVersion):
    """The values that some code reaches, as they are now."""

    def __init__(self, root: Any, imported: frozenset[str]) -> None:
        """Only the modules in `imported` are followed through an import within a function."""
        self.trail: list[tuple[str, bytes]] = []
        """Each name, with the hash up to the end of its value. The first entry that differs is what has changed."""
        self._imported = imported
        super().__init__(root)
        self.trail.append(("self", self._hash.digest()))

    def _parts_of_function(self, function: FunctionType) -> Iterator[Any]:
        yield from super()._parts_of_function(function)
        code = function.__code__
        yield from self._named(function.__name__, vars(function), code)
        names = all_names(code)
        for module in (sys.modules.get(name) for name in imports(code) if name in self._imported):
            if module and self._is_own(module):
                for name in filter(vars(module).__contains__, names):
                    yield from self._named(name, vars(module)[name], code)

    def _source_of(self, code: CodeType) -> str:
        return str(id(code))

    def _named(self, name: str, value: Any, user: CodeType | type) -> Iterator[Any]:
        if isinstance(user, type) and issubclass(user, Enum) and name.startswith("_"):
            return
        if isinstance(user, type):
            name = f"{user.__name__}.{name}"
        elif is_only_appended_to(name, user):
            return
        yield name, value
        self.trail.append((name, self._hash.digest()))

    def _parts(self, value: Any) -> Iterator[Any]:
        generator = owner_of(value) if callable(value) else value
        if is_generator(generator):
            yield state_of(generator)
        elif isinstance(value, itertools.count):
            yield repr(value)
        elif isinstance(value, GeneratorType):
            yield value.gi_frame and (value.gi_frame.f_lasti, dict(value.gi_frame.f_locals))
        elif isinstance(value, Enum):
            yield type(value), value.value
        elif not isinstance(value, type) and self._is_own(type(value)) and (cached := cached_names(type(value))):
            yield type(value), sorted((name, item) for name, item in vars(value).items() if name not in cached)
        else:
            yield from super()._parts(value)


class Watch:
    """Fails the run soon after anything that an algorithm reaches has changed."""

    def __init__(self, algorithm: object) -> None:
        self._algorithm = algorithm
        self._calls = 0
        self._changed: str | None = None
        self._draws = 0
        self._imported = frozenset(sys.modules)
        self._trail = self._look()

    def _look(self) -> list[tuple[str, bytes]]:
        began = time.monotonic()
        trail = Snapshot(self._algorithm, self._imported).trail
        self._seconds = time.monotonic() - began
        self._due = began + self._seconds / SHARE_OF_TIME
        return trail

    def call(self, method: Callable[..., Any], arguments: tuple[object, ...]) -> Any:
        self._calls += 1
        has_doubled = self._calls.bit_count() == 1 and self._seconds < QUICK_SECONDS
        if not (self._changed or has_doubled or time.monotonic() > self._due):
            return method(*arguments)
        # A library may draw from the global generators, and so may the user's function between two calls.
        before = global_states()
        answer = method(*arguments)
        self._draws += global_states() != before
        # Once, another thread may have come between.
        if self._draws > 1:
            self._changed = self._changed or "random state"
        self.check()
        return answer

    def check(self) -> None:
        if self._changed is None:
            pairs = zip(self._look(), self._trail, strict=False)
            self._changed = next((now[0] for now, before in pairs if now != before), None)
        if self._changed:
            refuse_change(self._changed)


@functools.lru_cache(maxsize=1024)
def is_only_appended_to(name: str, code: CodeType) -> bool:
    """A list that only records what happens changes no result."""
    pairs = (pair for inner in nested(code) for pair in itertools.pairwise(dis.get_instructions(inner)))
    uses = (then for load, then in pairs if load.opname in ("LOAD_GLOBAL", "LOAD_DEREF") and load.argval == name)
    return {then.opname in ("LOAD_ATTR", "LOAD_METHOD") and then.argval == "append" for then in uses} == {True}


def cached_names(kind: type) -> set[str]:
    members = (item for owner in kind.__mro__ for item in vars(owner).items())
    return {name for name, member in members if isinstance(member, functools.cached_property)}


def state_of(generator: Any) -> object:
    if isinstance(generator, random.Random):
        return None if isinstance(generator, random.SystemRandom) else repr(generator.getstate())
    return generator.bit_generator.state if hasattr(generator, "bit_generator") else generator.get_state()


def global_states() -> object:
    _, key, *position = importlib.import_module("numpy.random").get_state()
    return random.getstate(), key.tobytes(), position


@functools.lru_cache(maxsize=1024)
def imports(code: CodeType) -> list[str]:
    instructions = (instruction for inner in nested(code) for instruction in dis.get_instructions(inner))
    return [instruction.argval for instruction in instructions if instruction.opname == "IMPORT_NAME"]
