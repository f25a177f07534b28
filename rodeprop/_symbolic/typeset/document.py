"""A derivation as headings, prose, equations and tables, written out as LaTeX or Markdown."""

import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from rodeprop._expression.typesetting import PREAMBLE, latex_text
from rodeprop._symbolic.algebra.namespace import Term
from rodeprop._symbolic.typeset.layout import LINE, Equation, Layout
from rodeprop._symbolic.typeset.printer import Printer, width

_PAGE = r"""\documentclass[11pt]{article}
\usepackage[a4paper,hmargin=32mm,vmargin=27mm]{geometry}
%s\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5em}
\begin{document}
%s
\end{document}
"""
_COMPACT = r"\abovedisplayskip=4pt \belowdisplayskip=4pt \jot=2pt \topsep=2pt \partopsep=0pt"
_LONG_WORD = 16
_LONG_DISPLAY = 6  # rows, past which a page may break within it


class Math(NamedTuple):
    """LaTeX that this package has written."""

    latex: str


class Prose(NamedTuple):
    """Our own words, which may hold $math$, with an argument for each ``@``.

    An argument is a SymPy expression, `Math`, more `Prose`, or a str, which stays text.
    """

    template: str
    args: tuple[object, ...] = ()

    def filled(self, write: Callable[[object], str]) -> str:
        """Return the words, with each argument as `write` gives it."""
        first, *rest = self.template.split("@")
        written = (a.filled(write) if isinstance(a, Prose) else write(a) for a in self.args)
        return first + "".join(arg + after for arg, after in zip(written, rest, strict=True))


def prose(template: str, *args: object) -> Prose:
    """Make `Prose`."""
    return Prose(template, args)


def listed(items: Iterable[object]) -> Prose:
    """Join items as in "a, b and c"."""
    args = tuple(items)
    all_but_last = ", ".join(["@"] * (len(args) - 1))
    return Prose(f"{all_but_last} and @" if all_but_last else "@", args)


def _latex_text(text: str) -> str:
    """Escape text, and let TeX break a word that would not fit a line."""
    words = (textwrap.wrap(word, _LONG_WORD) or [""] for word in text.split(" "))
    return " ".join(r"\allowbreak{}".join(map(latex_text, word)) for word in words)


def _markdown_text(text: str) -> str:
    """Only in a code span is text safe from Markdown, HTML and MathJax at once."""
    text = " ".join(text.split())
    if re.fullmatch(r"(?:[^\W_]|[ .,;:()/'=+√-])*", text):
        return text
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}" if "`" in text else f"`{text}`"


class Document:
    """Collects the blocks of one derivation, each in both languages.

    If `compact`, there is less space about its equations and in its tables.
    """

    def __init__(
        self, names: Mapping[Term, str] | None = None, letter: str = "A", *, compact: bool = False
    ) -> None:
        self._compact = compact
        self.printer = Printer(names or {})
        self._layout = Layout(self.printer, letter)
        self._blocks: list[tuple[str, str]] = []

    def _both(self, words: Prose) -> tuple[str, str]:
        def writer(escape: Callable[[str], str]) -> Callable[[object], str]:
            def write(arg: object) -> str:
                if isinstance(arg, str):
                    return escape(arg)
                return f"${arg.latex if isinstance(arg, Math) else self.printer.inline(arg)}$"

            return write

        return words.filled(writer(_latex_text)), words.filled(writer(_markdown_text))

    def fits(self, term: Term, share: float = 0.5) -> bool:
        """Whether an expression takes no more than this share of a line."""
        return width(self.printer.inline(term)) <= share * LINE

    def title(self, template: str, *args: object) -> None:
        latex, markdown = self._both(Prose(template, args))
        self._blocks.append((rf"\section*{{\raggedright\boldmath {latex}}}", f"## {markdown}"))

    def heading(self, words: str) -> None:
        self._blocks.append((rf"\subsection*{{{words}}}", f"### {words}"))

    def say(self, template: str, *args: object, lead: str = "") -> None:
        """Add a paragraph, perhaps with a `lead` in bold."""
        latex, markdown = self._both(Prose(template, args))
        if lead:
            latex, markdown = rf"\textbf{{{lead}}} {latex}", f"**{lead}** {markdown}"
        self._blocks.append((latex, markdown))

    def items(self, items: Iterable[Prose]) -> None:
        pairs = [self._both(item) for item in items]
        latex = "".join(f"\\item {item}\n" for item, _ in pairs)
        markdown = "\n".join(f"- {item}" for _, item in pairs)
        self._blocks.append((f"\\begin{{itemize}}\n{latex}\\end{{itemize}}", markdown))

    def show(self, *equations: Equation, packed: bool = False) -> None:
        """Display equations, which end the sentence before them; if `packed`, several to a row."""
        rows = self._layout.rows(equations, packed=packed)
        body = " \\\\\n".join(rows)
        breakable = " \\displaybreak[0] \\\\\n".join(rows) if len(rows) > _LONG_DISPLAY else body
        latex, markdown = self._blocks.pop()
        self._blocks.append(
            (
                f"{latex}\n\\begin{{align*}}\n{breakable}\n\\end{{align*}}",
                f"{markdown}\n\n$$\n\\begin{{aligned}}\n{body}\n\\end{{aligned}}\n$$",
            )
        )

    def table(self, *rows: Sequence[object]) -> None:
        """Add a table of short cells, whose first row is its head."""
        cells = [[self._both(prose("@", cell)) for cell in row] for row in rows]
        head, *body = (" & ".join(cell for cell, _ in row) + " \\\\\n" for row in cells)
        stretch = 1.12 if self._compact else 1.25
        latex = (
            f"\\begin{{center}}\\renewcommand{{\\arraystretch}}{{{stretch}}}\n"
            f"\\begin{{tabular}}{{{'l' * len(rows[0])}}}\n\\hline\n{head}\\hline\n{''.join(body)}"
            "\\hline\n\\end{tabular}\n\\end{center}"
        )
        lines = [f"| {' | '.join(cell for _, cell in row)} |" for row in cells]
        lines.insert(1, "|---" * len(rows[0]) + "|")
        self._blocks.append((latex, "\n".join(lines)))

    def fragment(self) -> str:
        """Return LaTeX for the body of a document that loads amsmath."""
        body = "\n\n".join(latex for latex, _ in self._blocks)
        return f"\\begingroup\\sloppy{_COMPACT * self._compact}\n{body}\n\\par\\endgroup\n"

    def markdown(self) -> str:
        """Return Markdown, with formulas between dollar signs."""
        return "\n\n".join(markdown for _, markdown in self._blocks) + "\n"


def whole_document(fragments: Iterable[str]) -> str:
    """Wrap fragments so that pdflatex can compile them."""
    return _PAGE % (PREAMBLE, "\n".join(fragments).rstrip())
