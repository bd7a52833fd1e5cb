"""The `dissent` command, with one more flag for the user's own code."""

import importlib.util
import inspect
import os
import signal
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import NoReturn

from dissent import _engine
from dissent._algorithm import Algorithm
from dissent._code import Code, describe, is_algorithm
from dissent._errors import InputError
from dissent._function import Function

# With -P, no file in the working folder is imported in place of a library.
START = ["-P", "-m", "dissent"]
# How a run that began in Python gives its code to its own child processes.
PICKLED = "--pickled-code"
HELP = """Python:
      --code <FILE[:NAME]>
          Loads the algorithms and functions of a Python file, or only NAME.
          It goes with any command, and may be repeated [env: DISSENT_CODE]"""

loading: list[Path] = []
"""The file that is being imported, which must not start work of its own."""


def main() -> NoReturn:
    # Python's own handler would never get to run.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        sys.exit(execute(sys.argv[1:]))
    except InputError as error:
        leave(2, str(error))
    except _engine.Stopped as error:
        kind, message = error.args
        leave(2 if kind == "input" else 1, message)


def leave(status: int, message: str) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)


def execute(arguments: list[str]) -> int:
    files, arguments = take_flag("--code", arguments)
    files = files or list(filter(None, [os.environ.get("DISSENT_CODE")]))
    # What the user's code prints must not get among the results.
    sys.stdout = sys.stderr
    code = Code()
    if arguments[:1] == [PICKLED]:
        code = Code.load(Path(arguments[1]))
        arguments = arguments[2:]
    for file in files:
        for item in items_of(file):
            code.add(item)
    if "--child" not in arguments:
        for warning in code.warnings:
            print(f"warning: {warning}", file=sys.stderr)

    is_script = Path(sys.argv[0]).name == "dissent"
    typed = ["dissent"] if is_script else [sys.executable, "-m", "dissent"]
    typed += [word for file in files for word in ("--code", file)]
    prefix = START + [word for file in files for word in ("--code", os.path.abspath(file))]
    with code.registered():
        return _engine.main(arguments, sys.executable, prefix, typed, HELP)


def take_flag(flag: str, arguments: list[str]) -> tuple[list[str], list[str]]:
    """Returns the flag's values, and the other arguments."""
    values: list[str] = []
    others: list[str] = []
    words = iter(arguments)
    for word in words:
        if word == flag or word.startswith(f"{flag}="):
            values.append(word.partition("=")[2] or next(words, ""))
        else:
            others += [word, *words] if word == "--" else [word]
    if "" in values:
        raise InputError(f"{flag} needs a Python file")
    return values, others


def items_of(given: str) -> list[object]:
    """The algorithms and functions that one `--code` names."""
    file, _, name = given.rpartition(":")
    if not file or os.path.exists(given):
        file, name = given, ""
    members = vars(imported(Path(file)))
    if name:
        if name not in members:
            raise InputError(f"{file}: defines no `{name}`; check the name after the colon")
        return [members[name]]
    instances = [item for item in members.values() if isinstance(item, Algorithm | Function)]
    # An instance stands for its class, which may need arguments.
    classes = [item for item in members.values() if isinstance(item, type) and is_algorithm(item)]
    unused = [kind for kind in classes if not inspect.isabstract(kind) and kind not in map(type, instances)]
    if not instances and not unused:
        raise InputError(
            f"{file}: defines no dissent.Function, and no dissent.Algorithm with `spec` and `update`; name a plain "
            f"function as in --code {file}:NAME"
        )
    return [*instances, *unused]


def imported(path: Path) -> ModuleType:
    if not path.is_file() or path.suffix == ".ipynb":
        raise InputError(f"{path}: is no Python file; check --code, and copy a notebook's code into a .py file")
    name = f"dissent_code_{len(sys.modules)}"
    spec = importlib.util.spec_from_loader(name, SourceFileLoader(name, str(path.absolute())))
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.absolute().parent))
    loading.append(path)
    try:
        # Cached bytecode goes by the second, and would miss a quick edit.
        exec(compile(path.read_bytes(), path.absolute(), "exec", dont_inherit=True), vars(module))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: cannot be loaded: it {describe(error)}") from None
    finally:
        loading.clear()
    return module
