"""The engine's messages speak of flags and files. Here they speak of the keywords and values that the user gave."""

import re
from pathlib import Path

FLAGS = {
    "--force": "`force=True`",
    "--reuse": "`reuse=True`",
    "--out": "`out`",
    "--tune": "`tune=True`",
    "--fix": "`fixed`",
    "--schemes": "`schemes`",
    "--repeats": "`repeats`",
    "--metric": "`metric`",
    "--target": "`target`",
    "--ticks": "`ticks`",
    "--data": "`data`",
    "--set": "a keyword",
    "`--engine run`": '`engine="run"`',
    "--function HOST:PORT": '"HOST:PORT" as `function`, or to `resume` as `code`',
    "--function": "`function`",
    "ObjectiveSpec::smooth": "`Function(f, smooth=True)`",
    "the command `resume`": "`dissent.resume`",
    "run the program that registers it, or name its Python file with --code FILE[:NAME]": (
        "pass the class or the function itself, and to `resume` as `code`"
    ),
    "remove `graph.directed`": 'pass `graph={"source": ..., "directed": False}`',
    "`telemetry.messages = true`": '`telemetry={"messages": True}`',
    "a [table] of keys": "a dict of keys",
}
ANY_FLAG = re.compile("|".join(rf"(?<![\w/-]){re.escape(flag)}(?![\w-])" for flag in FLAGS))


class Wording:
    def __init__(self) -> None:
        self._files: dict[str, str] = {}

    def add_file(self, path: Path, key: str) -> None:
        """The file stands for the value of `key`."""
        self._files[str(path.absolute())] = key

    def __call__(self, message: str) -> str:
        message, mark, traceback = message.partition("\nTraceback")
        if self._files:
            any_file = "|".join(map(re.escape, self._files))
            message = re.sub(rf"({any_file})(?:, line \d+|, (row \d+) \(counted from 0\))?:?", self._place, message)
        message = re.sub(r"(?<![\w/-])--(repeats|ticks|target) (\d[\d.e+-]*\d|\d)", r"`\1=\2`", message)
        return ANY_FLAG.sub(lambda found: FLAGS[found[0]], message) + mark + traceback

    def _place(self, found: re.Match[str]) -> str:
        return f"`{self._files[found[1]]}`" + (f", {found[2]}:" if found[2] else "")
