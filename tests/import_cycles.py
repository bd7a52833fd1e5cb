"""Fails if two sibling modules of a crate import each other, directly or through others.

A name that a parent module re-exports counts as an import of the child that defines it. A module may use what its
parent defines. Unit tests are not counted.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]
ROOT = Path(__file__).resolve().parent.parent
USE = re.compile(r"^\s*(?:pub\S* )?use ([^;]+);", re.MULTILINE)


def read_crate(source: Path) -> dict[Module, str]:
    """The code of each module, without comments and unit tests."""
    modules = {}
    for path in source.rglob("*.rs"):
        parts = path.relative_to(source).with_suffix("").parts
        if parts != ("main",):
            code = re.split(r"#\[cfg\(test\)\]\s*mod \w+ \{", path.read_text())[0]
            modules[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = re.sub(r"//.*", "", code)
    return modules


def leaves(tree: str) -> Iterator[tuple[Module, str]]:
    """Each path of a `use` tree, with the name that it is bound to."""
    stack: list[list[str]] = [[]]
    path: list[str] = []
    alias = None
    tokens = iter([*re.findall(r"\w+|[{},]", tree), ","])
    for token in tokens:
        if token == "as":
            alias = next(tokens)
        elif token == "{":
            stack.append(stack[-1] + path)
            path = []
        elif token in ",}":
            if path:
                whole = stack[-1] + (path[:-1] if path[-1] == "self" else path)
                yield tuple(whole), alias or whole[-1]
            path, alias = [], None
            if token == "}":
                stack.pop()
        else:
            path.append(token)


class Crate:
    def __init__(self, source: Path) -> None:
        self.code = read_crate(source)
        self.bound = {
            module: {name: path for tree in USE.findall(code) for path, name in leaves(tree)}
            for module, code in self.code.items()
        }

    def resolve(self, module: Module, path: Module) -> Module:
        """The module that defines `path`, as `module` names it."""
        for index, name in enumerate(path):
            if name == "crate":
                module = ()
            elif name == "super":
                module = module[:-1]
            elif (*module, name) in self.code:
                module = (*module, name)
            elif self.bound.get(module, {}).get(name, (name,))[0] != name:
                return self.resolve(module, self.bound[module][name] + path[index + 1 :])
            elif name != "self":
                break
        return module

    def cycle(self) -> list[str]:
        imports: dict[Module, dict[Module, Module]] = defaultdict(dict)
        for module, code in self.code.items():
            inline = [tuple(path.split("::")) for path in re.findall(r"\b(?:crate|super)(?:::\w+)+", code)]
            for path in [*self.bound[module].values(), *inline]:
                other = self.resolve(module, path)
                fork = next((depth for depth, (a, b) in enumerate(zip(module, other, strict=False)) if a != b), None)
                if fork is not None:
                    imports[module[: fork + 1]][other[: fork + 1]] = module
        try:
            TopologicalSorter(imports).prepare()
        except CycleError as error:
            cycle = error.args[1][::-1]
            return [f"{'::'.join(imports[a][b])} uses {'::'.join(b)}" for a, b in zip(cycle, cycle[1:], strict=False)]
        return []


def main() -> int:
    sources = [ROOT / "src", *sorted(ROOT.glob("*/src"))]
    cycles = {source: cycle for source in sources if (cycle := Crate(source).cycle())}
    for source, cycle in cycles.items():
        print(f"{source.relative_to(ROOT)}: {'; '.join(cycle)}")
    print(f"import_cycles.py: {len(sources) - len(cycles)} passed, {len(cycles)} failed")
    return 1 if cycles else 0


if __name__ == "__main__":
    sys.exit(main())
