"""Choose a command, run it, and turn whatever stops it into a message and an exit status."""

import argparse
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from typing import Any, NoReturn

from rodeprop import __version__
from rodeprop._cli.output import prepare_streams, print_message
from rodeprop._errors import AccuracyWarning, InputError, RodepropError, collected_warnings

COMMANDS = {
    "eval": "give the mean and the standard deviation of a formula",
    "derive": "write the derivation of a formula's mean and variance",
    "verify": "prove the rules, or a formula's derivation, with SymPy",
    "compare": "set every method side by side",
    "budget": "print the uncertainty budget of the GUM",
    "interval": "give a coverage interval, which needs no finite variance",
    "table": "evaluate a formula for each row of a file",
    "fit": "fit a line or a curve, with uncertainty in both variables",
    "show": "show how a file is read",
    "angles": "state the result of a sample of angles",
    "plot": "draw a result's distribution, budget or variance",
}
"""Each is the module of that name, with `configure(parser)` and `run(args)`, loaded if chosen."""

BAD_INPUT = 2
_INTERRUPTED, _CLOSED_PIPE, _SIGNALLED = 130, 141, 128  # as shells report signals


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see {self.prog} --help")

    def _parse_optional(self, arg_string: str) -> Any:
        """Take -x**2 or -h*c for a formula: only a short option as it is declared is an option."""
        if not arg_string.startswith("--") and arg_string not in self._option_string_actions:
            return None
        return super()._parse_optional(arg_string)

    def _with_dashes_as_values(self, argv: Sequence[str]) -> Iterator[str]:
        """Let --missing take a cell such as --, by a space that argparse keeps and we strip."""
        for before, word in zip(["", *argv], argv, strict=False):
            dashes = before == "--missing" and word.startswith("--") and not word.strip("-")
            yield f"{word} " if word == "--missing=--" else f" {word}" if dashes else word

    def read(self, argv: Sequence[str]) -> argparse.Namespace:
        """Parse arguments in any order, and suggest the option that an unknown one is like."""
        argv = list(self._with_dashes_as_values(argv))
        parse = self.parse_known_args if "--" in argv else self.parse_known_intermixed_args
        args, unknown = parse(argv)
        if unknown:
            guess = _guess(unknown[0].partition("=")[0], self._option_string_actions)
            self.error(f"unknown argument {unknown[0]!r}{guess}")
        return args


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``rodeprop``, and return its exit status."""
    try:
        with collected_warnings() as caught, _as_the_program(caught):
            status = _run(sys.argv[1:] if argv is None else argv)
            _flush()  # so that a closed pipe or a full disk is met here
        for message in dict.fromkeys(map(str, caught)):  # an error is printed alone
            print_message("warning", message)
        return status
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        _drop_unwritten_output()
        return _CLOSED_PIPE
    except RodepropError as error:
        print_message("error", str(error))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print_message("error", f"{place}{error.strerror or error}")
        _drop_unwritten_output()
    except MemoryError:
        print_message("error", "there is not enough memory for this; try a smaller job")
    return BAD_INPUT


def _run(argv: Sequence[str]) -> int:
    try:
        command = _command(argv)
        module = import_module(f"rodeprop._cli.{command}")
        parser = _Parser(
            prog=f"rodeprop {command}",
            description=f"{COMMANDS[command][0].upper()}{COMMANDS[command][1:]}.",
            allow_abbrev=False,
        )
        module.configure(parser)
        args = parser.read(argv[1:])
    except SystemExit as done:  # after --help or --version
        return int(done.code or 0)
    return int(module.run(args))


def _command(argv: Sequence[str]) -> str:
    if argv and argv[0] in COMMANDS:
        return argv[0]
    parser = _Parser(
        prog="rodeprop",
        usage="rodeprop COMMAND [ARGUMENTS]",
        description="Uncertainty propagation without linearising.\n\ncommands:\n"
        + "\n".join(f"  {name:9}{summary}" for name, summary in COMMANDS.items()),
        epilog='example:\n  rodeprop eval "cos(theta)" "theta=70.5±0.34 deg"\n\n'
        "rodeprop COMMAND --help explains a command.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"rodeprop {__version__}")
    parser.parse_known_args(["--help" if word == "help" else word for word in argv[:1]])
    problem = f"unknown command {argv[0]!r}{_guess(argv[0], COMMANDS)}" if argv else "no command"
    parser.error(f"{problem}; the commands are {', '.join(COMMANDS)}")


def _guess(word: str, known: Iterable[str]) -> str:
    return "".join(f" (did you mean {near}?)" for near in get_close_matches(word, list(known), 1))


@contextmanager
def _as_the_program(caught: list[Any]) -> Iterator[None]:
    """Take over the process's streams, signals and warnings, but only from its main thread."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    prepare_streams()
    with _orderly_termination(), warnings.catch_warnings():  # of libraries and other threads
        warnings.simplefilter("always", AccuracyWarning)
        warnings.showwarning = lambda message, *_, **__: caught.append(message)
        yield


@contextmanager
def _orderly_termination() -> Iterator[None]:
    """Unwind on SIGTERM and SIGHUP as on Ctrl-C, so that no draft of an output is left behind."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    previous = {
        number: signal.signal(number, lambda caught, _: sys.exit(_SIGNALLED + caught))
        for number in numbers
        if signal.getsignal(number) != signal.SIG_IGN  # as under nohup
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _flush() -> None:
    if sys.stdout:
        sys.stdout.flush()


def _drop_unwritten_output() -> None:
    """Keep Python from failing again, with a traceback, when it flushes on exit."""
    try:
        _flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
