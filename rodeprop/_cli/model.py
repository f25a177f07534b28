"""The model of ``rodeprop fit``, and its starting values."""

import argparse
import re

from rodeprop._cli.calibration import listed
from rodeprop._errors import InputError
from rodeprop._expression.notation import read_number, shown
from rodeprop._expression.parser import free_names
from rodeprop._expression.tokens import NAME, canonical, tokens
from rodeprop._files.table import Table


def read_start(args: argparse.Namespace) -> dict[str, float]:
    """Return the model's starting values. Refuse the options that are not for this kind of fit."""
    if args.model is None:
        if args.start or args.bracket:
            raise InputError(f"{'--start' if args.start else '--bracket'} needs a --model")
        return {}
    if args.method:
        raise InputError("--method is for a straight line; leave it out with --model")
    if not args.start:
        raise InputError("--model needs a guess at each parameter, as in --start a=1 b=0.5")
    start: dict[str, float] = {}
    for word in listed(re.sub(r"\s*=\s*", "=", " ".join(args.start)), r"[^\W\d]"):
        name, equals, value = word.partition("=")
        if not (name and equals):
            raise InputError(f"--start takes NAME=VALUE, as in a=1.5, not {shown(word)}")
        if name in start:
            raise InputError(f"--start gives {name} twice; give it once")
        start[name] = read_number(value)
    return start


def in_x(model: str, start: dict[str, float], table: Table) -> tuple[str, str | None]:
    """Return a model in x, and the column that it names as its variable, if it names one."""
    match [name for name in free_names(model) if name not in map(canonical, start)]:
        case [variable] if variable != "x" and variable in table.names:
            for token in reversed(list(tokens(model))):
                if (token.kind, token.text) == ("name", variable):
                    model = model[: token.start] + NAME.sub("x", model[token.start :], count=1)
            return model, variable
    return model, None
