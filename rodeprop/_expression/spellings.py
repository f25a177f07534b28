"""The usual ways to name the uncertainty of a column, in a file's header or in a DataFrame."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import Any

PREFIXES = "u s σ sigma sd std err error unc uncertainty delta Δ δ d e"
_SUFFIXES = "u σ sigma sd std stdev stddev err error unc uncert uncertainty"
_BARE = {"u", "σ", "sigma", "sd", "std", "stdev", "err", "error", "unc", "uncertainty", "±", "+/-"}


def normalized(name: str) -> str:
    """Write characters that look alike in one way."""
    return unicodedata.normalize("NFKC", name.strip()).replace("∆", "Δ")


def folded(name: str) -> str:
    """Normalize, and also forget letter case and how the words are spaced."""
    return re.sub(r"[\s_]+", "_", normalized(name).casefold())


def is_bare(name: str) -> bool:
    """Whether a name says only "uncertainty". U is more often a voltage."""
    return folded(name) in _BARE and name != "U"


def spellings(name: str) -> set[str]:
    """Return the normalized names of the uncertainty of `name`."""
    forms = {f"{name}{joint}{suffix}" for suffix in _SUFFIXES.split() for joint in "_ .-"}
    forms |= {f"{name}err", f"{name}Err", f"{name}Error", f"±{name}", f"± {name}"}
    for prefix in PREFIXES.split():
        forms |= {f"{prefix}_{name}", f"{prefix} {name}", f"{prefix}({name})"}
        forms |= {f"{prefix} ({name})", f"{prefix}{name}"}
    forms -= {f"e{name}"} if name not in ("x", "y") else set()  # eV is a name of its own
    return set(map(normalized, forms))


def folded_spellings(name: str) -> set[str]:
    """Return the folded spellings, but for those like SD and UT, which are names of their own."""
    return set(map(folded, spellings(name))) - {f"{prefix}{folded(name)}" for prefix in "us"}


def owners(widths: Iterable[Any], means: Collection[Any]) -> dict[str, Any] | None:
    """Map each width's label to its mean's, if they are spelled so that they pair one to one."""
    texts = {label for label in widths if isinstance(label, str)}
    if len(texts) != len(means):
        return None
    if len(texts) == 1 and is_bare(*texts):
        return dict(zip(texts, means, strict=True))
    for written, spelled in (normalized, spellings), (folded, folded_spellings):
        labels = {written(text): text for text in texts}
        found = {}
        for mean in means:
            if len(fits := labels.keys() & spelled(str(mean))) != 1:
                break
            found[labels[fits.pop()]] = mean
        if len(found) == len(means):
            return found
    return None
