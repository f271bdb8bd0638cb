"""A table of text, as Markdown that also reads well in a terminal, or as LaTeX."""

import re
from dataclasses import dataclass

from mbclass.errors import one_line

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break it would open an argument
    "*": "{*}",
}


def as_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&#!$~]", r"\\\g<0>", one_line(text))


def as_latex(text: str) -> str:
    return one_line(text).translate(str.maketrans(_LATEX))


@dataclass(frozen=True)
class Table:
    """The first column holds names, and the others figures."""

    caption: str
    header: list[str]
    rows: list[list[str]]

    def markdown(self, *, markup: bool = True) -> str:
        rows = [list(map(as_markdown if markup else one_line, row)) for row in (self.header, *self.rows)]
        first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
        rows.insert(1, ["-" * first, *("-" * (width - 1) + ":" for width in others)])
        lines = ([row[0].ljust(first), *map(str.rjust, row[1:], others)] for row in rows)
        return "\n".join(f"| {' | '.join(cells)} |" for cells in lines) + f"\n\n{self.caption}"

    def latex(self, title: str) -> str:
        """It needs no package."""
        header, *rows = (
            " & ".join(re.sub(r"^-(?=\d)", "$-$", as_latex(cell)) for cell in row) + r" \\"
            for row in (self.header, *self.rows)
        )
        opening = [r"\begin{table}", r"\centering", rf"\caption{{{as_latex(f'{title}. {self.caption}')}}}"]
        body = [rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}", r"\hline", header, r"\hline", *rows]
        return "\n".join([*opening, *body, r"\hline", r"\end{tabular}", r"\end{table}"])
