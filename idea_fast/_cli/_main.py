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
from .._analysis import WAYS
from .._evaluation import RemoteError
from .._problems import CATALOGUE, get_problem
from .._results import ENCODING
from .._study import reproduce, summary
from .._support import has_a_terminal
from . import _saved
from ._compile_command import compile_all
from ._messages import in_flags, plain_warnings
from ._run_command import run as run_command
from ._streams import make_lenient

_MISTAKE, _FAILURE, _INTERRUPTED = 2, 1, 130
_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if self.prog.endswith(("explore", "pick")) and "are required" in message:
            message += "; they stand before the flags"
        self.exit(_MISTAKE, f"idea-fast: {' '.join(message.split())}\n")


def _count(text: str) -> int:
    """As in 10000, 10,000 or 1e4. A comma must part thousands, or it might be a decimal one."""
    digits = text.replace(",", "") if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text.strip()) else text
    with suppress(ArithmeticError, ValueError):
        number = Decimal(digits)
        if number.adjusted() < 1000 and number == int(number):
            return int(number)
    raise argparse.ArgumentTypeError(
        f"must be a whole number, such as 10000, 10,000 or 1e4, not {text!r}"
    )


def _parser() -> _Parser:
    parser = _Parser(prog="idea-fast", description="Many-objective optimisation with IDEA.")
    parser.add_argument("--version", action="version", version=f"idea-fast {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    # No abbreviations: a new flag could make one that works today ambiguous.
    run = commands.add_parser("run", help="solve one problem", allow_abbrev=False)
    run.add_argument("problem", help="a built-in problem's name, or FILE.py:NAME")
    run.add_argument("--n-obj", type=_count, metavar="M", help="of a built-in problem (default: 3)")
    run.add_argument("--pop-size", type=_count, metavar="N", help="default: up to 160")
    run.add_argument("--n-gen", type=_count, metavar="G", help="default: the paper's, or 500")
    run.add_argument("--max-evals", type=_count, metavar="E", help="a budget of evaluations")
    run.add_argument("--max-time", type=float, metavar="SECONDS", help="a budget of time")
    run.add_argument(
        "--tol", type=float, help="finish once the front stops improving by this share"
    )
    run.add_argument("--x0", metavar="FILE", help="a CSV file or a checkpoint to start from")
    run.add_argument("--known", metavar="FILE", help="a CSV file of designs with their values")
    run.add_argument("--encoding", default=ENCODING, help="of those two files (default: UTF-8)")
    run.add_argument("--workers", type=_count, metavar="W", help="evaluate on W processes")
    run.add_argument("--timeout", type=float, metavar="SECONDS", help="for one evaluation")
    run.add_argument(
        "--on-error", default="raise", metavar="raise|skip", help="on an exception or a crash"
    )
    run.add_argument("--asynchronous", action="store_true", help="let no worker wait for another")
    run.add_argument("--grow", action="store_true", help="start small, and end with N members")
    run.add_argument(
        "--screen", action="store_true", help="for few evaluations: choose children by a model"
    )
    run.add_argument("--seed", type=_count, help="default: drawn, and printed")
    run.add_argument("--variant", help="default: plus for a file, paper for a built-in problem")
    run.add_argument("--threads", type=_count, metavar="T", help="default: all cores")
    run.add_argument("--checkpoint", metavar="FILE", help="saved as it goes, resumed if it exists")
    run.add_argument(
        "--no-recheck", dest="recheck", action="store_false", help="trust the checkpoint's model"
    )
    run.add_argument(
        "--archive",
        nargs="?",
        const="front",
        metavar="front|all",
        help="keep and write every non-dominated design evaluated (the default), or all",
    )
    run.add_argument("--pick", type=_count, metavar="N", help="print and write only the best N")
    run.add_argument("--out", metavar="FILE", help="write the front to a .csv or .npz")
    run.add_argument("--plot", metavar="FILE", help="draw it to a .png, .svg, .pdf or .html")
    run.add_argument("--json", action="store_true", help="print the summary as JSON")

    explore = _on_saved_designs(commands, "explore", "write a page on which to explore designs")
    explore.add_argument("--out", metavar="PAGE", help="default: the file's name, with .html")
    pick = _on_saved_designs(commands, "pick", "print the best few of many designs")
    pick.add_argument(
        "n", type=_count, metavar="N", help="how many; a single one is the compromise"
    )
    pick.add_argument("--by", choices=WAYS, default="hypervolume", help="default: %(default)s")
    pick.add_argument("--out", metavar="FILE", help="write them to a .csv or .npz")

    commands.add_parser("problems", help="list the built-in problems")
    commands.add_parser("compile", help="fill the cache with every kernel, on all cores")

    study = commands.add_parser("reproduce", help="run the paper's benchmark", allow_abbrev=False)
    study.add_argument("--problem", **_SEVERAL, metavar="NAME", help="default: all 17")
    study.add_argument("--n-obj", **_SEVERAL, type=_count, metavar="M", help="default: 5 8 10 15")
    study.add_argument("--variant", **_SEVERAL, help="paper (default), plus, or both")
    study.add_argument("--runs", type=_count, default=20, help="seeds an instance (default: 20)")
    study.add_argument(
        "--out", default="reproduction", metavar="FOLDER", help="default: %(default)s"
    )
    return parser


def _on_saved_designs(commands: Any, name: str, purpose: str) -> _Parser:
    command: _Parser = commands.add_parser(name, help=purpose, allow_abbrev=False)
    command.add_argument(
        "file", metavar="FILE", help="a CSV file with a row for each design, or a checkpoint"
    )
    command.add_argument("--min", **_SEVERAL, metavar="COLUMN", help="where lower is better")
    command.add_argument("--max", **_SEVERAL, metavar="COLUMN", help="where higher is better")
    command.add_argument("--constraint", **_SEVERAL, metavar="RULE", help='like "stress <= 250"')
    command.add_argument("--encoding", default=ENCODING, help="of a CSV file (default: UTF-8)")
    return command


def main(arguments: Sequence[str] | None = None) -> int:
    atexit.register(gc.freeze)  # or Python spends a third of a second sweeping Numba on its way out
    make_lenient()
    parser = _parser()
    options = parser.parse_args(arguments)
    try:
        if options.command == "problems":
            _list_problems()
        elif options.command == "compile":
            compile_all()
        elif options.command == "reproduce":
            _reproduce(options)
        elif options.command in ("explore", "pick"):
            with plain_warnings():
                getattr(_saved, options.command)(options)
        else:
            with plain_warnings():
                if run_command(options).interrupted:
                    return _INTERRUPTED
        print(end="", flush=True)
    except KeyboardInterrupt:
        print("idea-fast: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # as from `| head`; Python would complain again on its way out
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILURE
    except (ImportError, OSError, RuntimeError, TypeError, ValueError) as error:
        if not _raised_by_us(error):
            raise  # a fault in the user's model needs its traceback
        cause, _, trace = str(error).partition("\n\n")
        print(trace, end="\n" * bool(trace), file=sys.stderr)
        parser.error(in_flags(cause))
    return 0


def _raised_by_us(error: BaseException) -> bool:
    if isinstance(error.__cause__, RemoteError):  # as from a worker
        return False
    ours = {"idea_fast", "idea_kernels", *sys.stdlib_module_names}
    trace = error.__traceback__
    while trace and trace.tb_frame.f_globals.get("__name__", "").partition(".")[0] in ours:
        trace = trace.tb_next
    return trace is None


def _list_problems() -> None:
    print(f"{'name':14}{'variables':11}{'generations':13}front")
    for name, entry in CATALOGUE.items():
        variables, generations = f"m + {entry.n_distance - 1}", get_problem(name)._usual_n_gen
        print(f"{name:14}{variables:11}{generations:<13}{entry.description}")


def _reproduce(options: argparse.Namespace) -> None:
    study = reproduce(
        options.out,
        problems=options.problem,
        n_obj=options.n_obj,
        variants=options.variant or "paper",
        runs=options.runs,
        verbose=has_a_terminal(),
    )
    print(summary(study.runs))
    print(f"\nThe runs and the full report are in {options.out}")
