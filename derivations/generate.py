"""Write the LaTeX source in this folder. `make derivations` runs this, and a test checks it."""

from collections.abc import Callable
from pathlib import Path

import rodeprop as rp
from rodeprop._files.atomic import atomic_write
from rodeprop._symbolic.derive.slope_page import slope_page
from rodeprop._symbolic.typeset.document import whole_document

FOLDER = Path(__file__).parent
NOTICE = "% Written by `make derivations`; do not edit.\n"
FURTHER_RULES = ("sinh", "cosh", "erf", "erfc", "abs", "sign", "maximum", "minimum", "clip")
CHAINS = {
    "cos-of-arccos": "cos(arccos(x))",
    "arccos-of-cos": "arccos(cos(x))",
    "sqrt-of-square": "sqrt(x**2)",
    "square-of-sqrt": "sqrt(x)**2",
}


def sources() -> dict[str, Callable[[], str]]:
    """Return, for each file's name, a function that writes its source."""
    subjects = {
        **rp.rules(),
        **{name: name for name in FURTHER_RULES},
        **{name: rp.parse(text) for name, text in CHAINS.items()},
    }
    return {
        **{
            f"{name}.tex": lambda x=x: NOTICE + rp.derive(x).latex() for name, x in subjects.items()
        },
        "dorozhovets.tex": lambda: NOTICE + whole_document([slope_page().fragment()]),
    }


def main() -> None:
    """Rewrite every file."""
    for name, write in sources().items():
        with atomic_write(FOLDER / name) as file:
            file.write(write().encode())
        print(f"derivations/{name}")


if __name__ == "__main__":
    main()
