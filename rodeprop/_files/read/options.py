"""What a user can say about a file in place of each guess."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from rodeprop._errors import InputError
from rodeprop._files.read.dialect import SEPARATORS

_DECIMALS = {"point": ".", "dot": ".", "comma": ","}


@dataclass(kw_only=True, slots=True)
class Options:
    """The options of `read_table`, checked, and with marks in place of their names."""

    sheet: str | int | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | Literal[False] | None = None
    skip: int = 0
    skip_end: int | None = None
    comment: str | None = None
    missing: Sequence[str] = ()
    pad: bool = False
    units: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.separator is not None:
            named = {**SEPARATORS, "\\t": "\t", "none": ""}
            self.separator = named.get(self.separator, self.separator)
            if len(self.separator) > 1 or self.separator.isalnum() or self.separator in [*'"\r\n']:
                raise InputError(
                    f"--separator is one mark, or one of {', '.join(SEPARATORS)} and none, "
                    f"not {self.separator!r}"
                )
        if self.decimal is not None:
            self.decimal = _DECIMALS.get(self.decimal, self.decimal)
            if self.decimal not in (".", ","):
                raise InputError(f"--decimal is point or comma, not {self.decimal!r}")
        if self.header is not None and self.header is not False:
            _check_count("--header", self.header, 1)
        _check_count("--skip", self.skip, 0)
        _check_count("--skip-end", self.skip_end or 0, 0)
        missing = [self.missing] if isinstance(self.missing, str) else self.missing
        self.missing = tuple(str(text).strip() for text in missing)


def _check_count(flag: str, count: object, least: int) -> None:
    if type(count) is not int or count < least:
        raise InputError(f"{flag} is a whole number from {least} up, not {count!r}")
