import importlib.util
import sys
from pathlib import Path

import pytest
from support import SMALL, assert_same_bytes

import dissent
from dissent._versions import Version

SOURCE = """
import numpy as np
import dissent
import helpers

RATE = 0.5
TABLE = {"a": np.arange(3)}

def shrink(x, by=1):
    return RATE * x / by

class Base(dissent.Algorithm):
    gain = 2
    def spec(self):
        return dissent.Spec("versioned", dissent.Clock.EVERYONE).exchange(dissent.Route.ALL)

class Mine(Base):
    def update(self, me, inbox):
        for partner in inbox.partners:
            me.mix(partner, shrink(helpers.weight()) / self.gain + 0 * TABLE["a"][0])

def unrelated():
    return 1
"""
HELPERS = "def weight():\n    return 0.5\n"


def loaded(folder, source=SOURCE, helpers=HELPERS):
    Path(folder).mkdir()
    for name, text in (("helpers", helpers), ("mine", source)):
        path = Path(folder, f"{name}.py").absolute()
        path.write_text(text)
        spec = importlib.util.spec_from_file_location(name, path)
        sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(sys.modules[name])
    return sys.modules["mine"].Mine()


def version(folder, **texts):
    return Version(loaded(folder, **texts)).digest


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("RATE = 0.5", "RATE = 0.25"),
        ("arange(3)", "arange(4)"),
        ("by=1", "by=2"),
        ("x / by", "x * by"),
        ("gain = 2", "gain = 3"),
        ("return 0.5", "return 0.4"),
        ("EVERYONE", "ONE_AGENT"),
    ],
)
def test_an_edit_to_anything_that_the_code_reaches_is_another_version(old, new):
    assert version("a") != version("b", source=SOURCE.replace(old, new), helpers=HELPERS.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("import numpy", "# A comment.\n\n\nimport numpy"),
        ("def shrink(x, by=1):", "def shrink(x: float, by=1) -> float:\n    'A docstring.'"),
        ('"a"', "'a'"),
        ("return 1", "return 2"),
    ],
)
def test_what_the_code_does_not_depend_on_is_no_edit(old, new):
    assert version("a") == version("b", source=SOURCE.replace(old, new))


def test_it_counts_which_function_is_repeated():
    assert Version((loaded, version, loaded)).digest != Version((loaded, version, version)).digest


def test_a_file_that_is_edited_after_its_import_does_not_stand_for_the_code_in_memory():
    edited = SOURCE.replace("x / by", "x * 0.")
    theirs = version("b", source=edited)
    algorithm = loaded("a")
    Path("a/mine.py").write_text(edited)
    assert Version(algorithm).digest != theirs
    assert_same_bytes(dissent.run(scheme=algorithm, **SMALL), dissent.simulate(scheme=algorithm, **SMALL))


def test_the_hash_that_stored_runs_hold_never_changes():
    assert version("a") == "81e646b9676cdc3217d615893f74bf48"
