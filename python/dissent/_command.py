"""The `dissent` command, with one more flag for the user's own code."""

import os
import signal
import sys
from typing import NoReturn

from dissent import _engine
from dissent._errors import DissentError, InputError, translated

# With -P, no file in the working folder is imported in place of a library.
START = ["-P", "-m", "dissent"]
# How a run that began in Python gives its code to its own child processes.
PICKLED = "--pickled-code"
HELP = """Python:
      --code <FILE[:NAME]>
          Loads the algorithms, functions and models of a Python file, or only NAME.
          It goes with any command, and may be repeated [env: DISSENT_CODE]"""


def main() -> NoReturn:
    # Python's own handler would never get to run.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        with translated(str):
            sys.exit(execute(sys.argv[1:]))
    except DissentError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def execute(arguments: list[str]) -> int:
    files, arguments = take_flag("--code", arguments)
    pickles, arguments = take_flag(PICKLED, arguments)
    files = files or list(filter(None, [os.environ.get("DISSENT_CODE")]))
    is_script = os.path.basename(sys.argv[0]) == "dissent"
    typed = ["dissent"] if is_script else [sys.executable, "-m", "dissent"]
    typed += [word for file in files for word in ("--code", file)]
    prefix = START + [word for file in files for word in ("--code", os.path.abspath(file))]
    if not files and not pickles:
        return _engine.main(arguments, sys.executable, prefix, typed, HELP, _engine.Registry())

    # This takes longer to import than an agent with no code of its own takes to start.
    from dissent._loading import load_code

    if "--child" in arguments:
        # The threads of agents on one machine would otherwise spin on each other's cores.
        os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")
    # What the user's code prints must not get among the results.
    sys.stdout = sys.stderr
    code = load_code(files, pickles)
    if "--child" not in arguments:
        for warning in code.warnings:
            print(f"warning: {warning}", file=sys.stderr)
    status = _engine.main(arguments, sys.executable, prefix, typed, HELP, code.registry())
    code.check_unchanged()
    return status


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
