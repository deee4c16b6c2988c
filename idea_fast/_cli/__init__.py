"""The command line: its grammar, and how mistakes end."""

import argparse
import atexit
import gc
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, NoReturn

from .. import __version__
from .._core.shortlist import WAYS
from .._csv.read import ENCODING
from .._problems.benchmarks import CATALOGUE, get_problem
from .._study import reproduce
from .._study.report import summary
from .._support.messages import has_a_terminal
from .._workers.worker import RemoteError
from .compile import compile_all
from .run import solve
from .saved import explore, pick
from .streams import in_flags, make_lenient, plain_warnings

_MISTAKE, _FAILURE, _INTERRUPTED = 2, 1, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if self.prog.endswith(("explore", "pick")) and "are required" in message:
            message += "; they stand before the flags"
        self.exit(_MISTAKE, f"idea-fast: {' '.join(message.split())}\n")


def _count(text: str) -> int:
    """Parse a count such as 10000, 10,000 or 1e4. A comma may only separate thousands."""
    digits = text.replace(",", "") if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text.strip()) else text
    with suppress(ArithmeticError, ValueError):
        number = Decimal(digits)
        if number.adjusted() < 1000 and number == int(number):
            return int(number)
    raise argparse.ArgumentTypeError(
        f"must be a whole number, such as 10000, 10,000 or 1e4, not {text!r}"
    )


def _list_problems(_: object) -> None:
    print(f"{'name':14}{'variables':11}{'generations':13}front")
    for name, entry in CATALOGUE.items():
        variables, n_gen = f"m + {entry.n_distance - 1}", get_problem(name)._model.usual["n_gen"]
        print(f"{name:14}{variables:11}{n_gen:<13}{entry.description}")


def _reproduce(options: argparse.Namespace) -> None:
    chosen = {"problems": options.problem, "n_obj": options.n_obj, "runs": options.runs}
    study = reproduce(
        options.out, **chosen, variants=options.variant or "paper", verbose=has_a_terminal()
    )
    print(f"{summary(study.runs)}\n\nThe runs and the full report are in {options.out}")


_COUNT, _NUMBER, _SWITCH = {"type": _count}, {"type": float}, {"action": "store_true"}
_SEVERAL = {"nargs": "+", "action": "extend"}

# Each argument has its name and any word for its value, its help, and any further options.
_SAVED: list[tuple[Any, ...]] = [
    ("file FILE", "a CSV file with a row for each design, or a checkpoint"),
    ("--min COLUMN", "where lower is better", _SEVERAL),
    ("--max COLUMN", "where higher is better", _SEVERAL),
    ("--constraint RULE", 'like "stress <= 250"', _SEVERAL),
    ("--encoding", "of a CSV file (default: UTF-8)", {"default": ENCODING}),
]
_RUN: list[tuple[Any, ...]] = [
    ("problem", "a built-in problem's name, or FILE.py:NAME"),
    ("--n-obj M", "of a built-in problem (default: 3)", _COUNT),
    ("--pop-size N", "default: up to 160", _COUNT),
    ("--n-gen G", "default: the paper's, or 500", _COUNT),
    ("--max-evals E", "a budget of evaluations", _COUNT),
    ("--max-time SECONDS", "a budget of time", _NUMBER),
    ("--tol", "finish once the front stops improving by this share", _NUMBER),
    ("--x0 FILE", "a CSV file or a checkpoint to start from"),
    ("--known FILE", "a CSV file of designs with their values"),
    ("--encoding", "of those two files (default: UTF-8)", {"default": ENCODING}),
    ("--workers W", "evaluate on W processes", _COUNT),
    ("--timeout SECONDS", "for one evaluation", _NUMBER),
    ("--on-error raise|skip", "on an exception or a crash", {"default": "raise"}),
    ("--asynchronous", "let no worker wait for another", _SWITCH),
    ("--grow", "start small, and end with N members", _SWITCH),
    ("--screen", "for few evaluations: choose children by a model", _SWITCH),
    ("--seed", "default: drawn, and printed", _COUNT),
    ("--variant", "default: plus for a file, paper for a built-in problem"),
    ("--threads T", "default: all cores", _COUNT),
    ("--checkpoint FILE", "saved as it goes, resumed if it exists"),
    ("--no-recheck", "trust that the checkpoint's model is unchanged", _SWITCH),
    ("--archive front|all", "keep and write those evaluated", {"nargs": "?", "const": "front"}),
    ("--pick N", "print and write only the best N", _COUNT),
    ("--out FILE", "write the front to a .csv or .npz"),
    ("--plot FILE", "draw it to a .png, .svg, .pdf or .html"),
    ("--json", "print the summary as JSON", _SWITCH),
]
_EXPLORE = [*_SAVED, ("--out PAGE", "default: the file's name, with .html")]
_PICK = [
    *_SAVED,
    ("n N", "how many; a single one is the compromise", _COUNT),
    ("--by", "default: %(default)s", {"choices": WAYS, "default": WAYS[0]}),
    ("--out FILE", "write them to a .csv or .npz"),
]
_REPRODUCE = [
    ("--problem NAME", "default: all 17", _SEVERAL),
    ("--n-obj M", "default: 5 8 10 15", {**_SEVERAL, **_COUNT}),
    ("--variant", "paper (default), plus, or both", _SEVERAL),
    ("--runs", "seeds an instance (default: 20)", {**_COUNT, "default": 20}),
    ("--out FOLDER", "default: %(default)s", {"default": "reproduction"}),
]
_COMMANDS: dict[str, tuple[Any, str, Any]] = {
    "run": (solve, "solve one problem", _RUN),
    "explore": (explore, "write a page on which to explore designs", _EXPLORE),
    "pick": (pick, "print the best few of many designs", _PICK),
    "problems": (_list_problems, "list the built-in problems", []),
    "compile": (compile_all, "fill the cache with every kernel, on all cores", []),
    "reproduce": (_reproduce, "run the paper's benchmark", _REPRODUCE),
}


def _parser() -> _Parser:
    parser = _Parser(prog="idea-fast", description="Many-objective optimisation with IDEA.")
    parser.add_argument("--version", action="version", version=f"idea-fast {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (_, purpose, arguments) in _COMMANDS.items():
        # A new flag could make an abbreviation that works today ambiguous.
        command = commands.add_parser(name, help=purpose, allow_abbrev=False)
        for usage, words, *options in arguments:
            flag, *value = usage.split()
            command.add_argument(
                flag, help=words, **dict(*options, **dict(zip(["metavar"], value, strict=False)))
            )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    atexit.register(gc.freeze)  # Or Python would spend a third of a second sweeping Numba at exit.
    make_lenient()
    options = (parser := _parser()).parse_args(arguments)
    try:
        with plain_warnings():
            result = _COMMANDS[options.command][0](options)
        print(end="", flush=True)
    except KeyboardInterrupt:
        print("idea-fast: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # `| head` causes it, and Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILURE
    except (ImportError, OSError, RuntimeError, TypeError, ValueError) as error:
        if not _raised_by_us(error):
            raise  # A fault in the user's model needs its traceback.
        cause, _, trace = str(error).partition("\n\n")
        print(trace, end="\n" * bool(trace), file=sys.stderr)
        parser.error(in_flags(cause))
    return _INTERRUPTED if result and result.interrupted else 0


def _raised_by_us(error: BaseException) -> bool:
    if isinstance(error.__cause__, RemoteError):
        return False
    ours = {"idea_fast", "idea_kernels", *sys.stdlib_module_names}
    trace = error.__traceback__
    while trace and trace.tb_frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        trace = trace.tb_next
    return trace is None
