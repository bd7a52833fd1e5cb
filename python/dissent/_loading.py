"""Loads the code that the command line names."""

import importlib.util
import inspect
import os
import sys
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType

from dissent import _copying
from dissent._algorithm import Algorithm
from dissent._code import Code, is_algorithm
from dissent._errors import InputError, describe
from dissent._function import Function
from dissent._model import Model

loading: list[Path] = []
"""The file that is being imported, which must not start work of its own."""


def load_code(files: list[str], pickles: list[str]) -> Code:
    code = _copying.load(Path(pickles[0])) if pickles else Code()
    for file in files:
        for item in items_of(file):
            code.add(item)
    return code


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
    instances = [item for item in members.values() if isinstance(item, Algorithm | Function | Model)]
    # An instance stands for its class, which may need arguments.
    classes = [item for item in members.values() if isinstance(item, type) and is_algorithm(item)]
    unused = [kind for kind in classes if not inspect.isabstract(kind) and kind not in map(type, instances)]
    if not instances and not unused:
        raise InputError(
            f"{file}: defines no dissent.Function or Model, and no dissent.Algorithm with `spec` and `update`; name a "
            f"plain function as in --code {file}:NAME"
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
