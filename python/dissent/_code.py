"""The user's algorithms and functions, and how the engine calls them."""

import ctypes
import functools
import inspect
import sys
import traceback
from collections.abc import Callable
from typing import Any

from dissent import _engine
from dissent._algorithm import Algorithm
from dissent._errors import InputError, RunError, describe
from dissent._frozen import frozen_copy
from dissent._function import Function
from dissent._model import Model
from dissent._sharing import Watch
from dissent._versions import Version, WiderVersion

METHODS = ("prepare", "local_problem", "send", "update", "oracle", "automatic_step", "automatic_parameter")


class Code:
    """The user's own code in one experiment."""

    def __init__(self) -> None:
        self.algorithms: dict[str, tuple[Algorithm, str]] = {}
        """By name, with its version."""
        self.functions: dict[str, tuple[Function | Model, str]] = {}
        self.server: str | None = None
        """The address of an external function."""
        self.warnings: list[str] = []
        self.modules: set[str] = set()
        """The modules in which it is defined."""
        self._watches: dict[str, Watch] = {}

    def __bool__(self) -> bool:
        """Whether any of it runs in Python."""
        return bool(self.algorithms or self.functions)

    def items(self) -> list[object]:
        """What `add` was given."""
        items: list[object] = [item for item, _ in [*self.algorithms.values(), *self.functions.values()]]
        return [*items, self.server] if self.server else items

    def add(self, given: Any) -> str:
        """Takes an algorithm's class or instance, or a function in any of its forms. Returns its name."""
        if isinstance(given, str):
            self.server = given
            return "external"
        if is_algorithm(given):
            return self._add_algorithm(given)
        function = given if isinstance(given, Function | Model) else Function(given)
        hashed, suffix = function._hashed()
        self.functions[function.name] = (
            function,
            self._version(function.name, hashed, suffix, is_seeded=isinstance(given, Model)),
        )
        return function.name

    def _add_algorithm(self, given: Algorithm | type[Algorithm]) -> str:
        if isinstance(given, type) and inspect.isabstract(given):
            missing = " and ".join(f"`{name}`" for name in sorted(given.__abstractmethods__))
            raise InputError(f"the algorithm {given.__name__} must define {missing}")
        algorithm = given() if isinstance(given, type) else given
        spec: object = algorithm.spec()
        if not isinstance(spec, _engine.Spec):
            raise InputError(f"{type(algorithm).__name__}.spec() must return a Spec, not {spec!r:.60}")
        version = self._version(spec.name, algorithm)
        if self.algorithms.setdefault(spec.name, (algorithm, version))[1] != version:
            raise InputError(f"two different algorithms are named `{spec.name}`; give each its own name in its Spec")
        return spec.name

    def _version(self, name: str, code: object, suffix: str = "", *, is_seeded: bool = False) -> str:
        version, wider = Version(code), WiderVersion(code)
        self.modules |= wider.modules
        if wider.has_generator and not is_algorithm(code) and not is_seeded:
            self.warnings.append(
                f"`{name}` draws random numbers of its own, so its results will differ between runs, between the "
                "engines and after a resume; take the keyword-only argument `seed`, and draw from that"
            )
        return version.digest + suffix + ("" if wider.digest == version.digest else f"+{wider.digest}")

    def registry(self) -> _engine.Registry:
        """What the engine is given for one piece of work."""
        registry = _engine.Registry()
        self._watches = {name: Watch(algorithm) for name, (algorithm, _) in self.algorithms.items()}
        for name, (algorithm, version) in self.algorithms.items():
            frozen = frozen_copy(algorithm)
            defined = [it for it in METHODS if getattr(type(frozen), it) is not getattr(Algorithm, it)]
            guarded = {it: self._guarded(getattr(frozen, it), self._watches[name]) for it in defined}
            registry.add_algorithm(algorithm.spec(), version, dict.fromkeys(METHODS) | guarded)
        for name, (function, version) in self.functions.items():
            make = self._guarded(functools.partial(function._of_agent, self._guarded))
            registry.add_function(name, version, make, function._declaration(self._guarded))
        return registry

    def release(self) -> None:
        """The work has ended."""
        for function, _ in self.functions.values():
            if isinstance(function, Model):
                function._release()

    def check_unchanged(self) -> None:
        """Fails if an algorithm has changed state of its own since `registry` was called."""
        for name, watch in self._watches.items():
            try:
                watch.check()
            except _engine.Mistake as mistake:
                raise RunError(f"the results cannot be trusted, since `{name}` has {mistake}") from None

    def _guarded(self, method: Callable[..., Any], watch: Watch | None = None) -> Callable[..., Any]:
        """The engine takes the text of an exception for the reason why the run failed."""

        def guarded_call(*arguments: object, owner: Code = self) -> Any:
            try:
                return watch.call(method, arguments) if watch else method(*arguments)
            except BaseException as error:
                raise _engine.Mistake(describe(error)) from None

        return guarded_call

    def abort(self) -> None:
        """Raises KeyboardInterrupt in each thread that is within this code, as in a loop that never ends."""
        for thread, top in sys._current_frames().items():
            frames = (frame for frame, _ in traceback.walk_stack(top) if frame.f_code.co_name == "guarded_call")
            if any(frame.f_locals.get("owner") is self for frame in frames):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(KeyboardInterrupt))


def is_algorithm(given: object) -> bool:
    return isinstance(given, Algorithm) or (isinstance(given, type) and issubclass(given, Algorithm))
