"""An experiment's results for people to read."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from mbclass.errors import one_line
from mbclass.experiment.methods import CONSTANT_QP
from mbclass.experiment.results import Results, anchors_of, metrics_of

_METRICS = {"Y": "psnr", "U": "psnr_u", "V": "psnr_v", "YUV": "psnr_yuv", "SSIM": "ssim", "VMAF": "vmaf"}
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


def summary(results: Results) -> str:
    """For a terminal."""
    tables = (table.markdown(markup=False) for table in _comparisons(results, None))
    return "\n\n".join([*tables, *map(one_line, _omissions(results))])


def markdown(
    results: Results, settings: Mapping[str, object], plots: Mapping[str, tuple[str, str]], no_vmaf: Mapping[str, str]
) -> str:
    """`plots` holds each clip's file names, and `no_vmaf` why a clip has none."""
    chosen = "; ".join(f"{name} {as_markdown(str(value))}" for name, value in settings.items() if value)
    parts = [f"# Rate-control experiment\n\nSettings: {chosen}. experiment.json holds the versions and checksums."]
    parts += ["## Mean over the clips", *(table.markdown() for table in _comparisons(results, None))]
    parts += map(as_markdown, _omissions(results))
    parts += ["A dash means no target, no measurement, or curves that do not rise or overlap."]
    parts += ["![BD-rate, bitrate error and time](summary.png)"]
    for clip in results.clips:
        parts += [f"## {as_markdown(clip)}", *(table.markdown() for table in _comparisons(results, clip))]
        parts += [f"There is no VMAF: {no_vmaf[clip]}."] if clip in no_vmaf else []
        parts += ["![Curves]({})\n\n![Frames]({})".format(*plots[clip]), _encodes(results, clip).markdown()]
        runs = (run for run in results.runs if run.clip == clip)
        parts += [as_markdown(f"{run.method} at {run.setting}: {text}") for run in runs for text in run.warnings]
    return "\n\n".join(parts) + "\n"


def latex(results: Results) -> str:
    parts = [table.latex("Mean over the clips") for table in _comparisons(results, None)]
    for clip in results.clips:
        parts += [table.latex(clip) for table in (*_comparisons(results, clip), _encodes(results, clip))]
        parts += [r"\clearpage"]  # LaTeX holds back only so many tables
    return "\n\n".join(parts) + "\n"


def _comparisons(results: Results, clip: str | None) -> list[Table]:
    """One row a method, for one clip or over all of them."""
    spread = {"Median": "median_bd_rate_psnr", "Worst": "worst_bd_rate_psnr"} if not clip else {}
    savings = {name: f"bd_rate_{metric}" for name, metric in _METRICS.items()} | spread
    caption = "BD-rate against {} by the PSNR of Y, U, V and (6 Y + U + V) / 8, SSIM and VMAF. Negative saves bits."
    caption += " The median and the worst clip are by Y." * bool(spread)
    own = metrics_of(results)
    caption += " Your own metrics come last." * bool(own)
    tables = [_table(results, clip, anchor, savings, caption.format(anchor), own) for anchor in anchors_of(results)]
    costs = {"Mean error": "mean_bitrate_error", "Worst error": "worst_bitrate_error"}
    costs |= {"x264's time": "time", "Search work": "search_work", "BD-rate": "bd_rate_psnr"}
    caption = f"The error in meeting the bitrate; and time, search work and BD-rate by Y against {CONSTANT_QP.name}."
    return [*tables, _table(results, clip, CONSTANT_QP.name, costs, caption, [])]


def _table(
    results: Results, clip: str | None, anchor: str, columns: dict[str, str], caption: str, own: list[str]
) -> Table:
    rows = []
    for method in results.methods:
        if method != anchor:
            found = results.compare(method, clip, anchor)
            signs = {name: "" if name.endswith("error") else "+" for name in columns.values()}
            rows.append([method, *(_number(getattr(found, name), f"{sign}z.1f", "%") for name, sign in signs.items())])
            rows[-1] += [_number(found.bd_rate_metrics[name], "+z.1f", "%") for name in own]
    return Table(caption, ["Method", *columns, *own], rows)


def _encodes(results: Results, clip: str) -> Table:
    figures = {"kbit/s": ("bitrate", ".1f"), "Error (%)": ("bitrate_error", "+z.1f")}
    figures |= {name: (metric, ".4f" if metric == "ssim" else ".2f") for name, metric in _METRICS.items()}
    figures |= {"Underflows": ("underflows", "d")} if any(run.underflows is not None for run in results.runs) else {}
    rows = [
        [method, f"{run.mode} {run.setting}", *(_number(getattr(run, name), form) for name, form in figures.values())]
        + [_number(value, "#.5g") for value in run.metrics.values()]
        for method in results.methods
        for run in results.curve(method, clip)
    ]
    return Table("Each encode. PSNR is in decibels.", ["Method", "Asked for", *figures, *metrics_of(results)], rows)


def _omissions(results: Results) -> Iterator[str]:
    """A method tends to have no BD-rate just where it did worst, so a mean must not drop a clip unannounced."""
    for method in results.methods:
        for clip in results.clips:
            comparisons = [results.compare(method, clip, anchor) for anchor in anchors_of(results)]
            measured = [m for m in _METRICS.values() if getattr(results.curve(method, clip)[0], m) is not None]
            rates = [getattr(one, f"bd_rate_{metric}") for one in comparisons for metric in measured]
            if None in [*rates, *(rate for one in comparisons for rate in one.bd_rate_metrics.values())]:
                yield f"Some means of {method} leave out {clip}, where the curves do not rise or do not overlap."


def _number(value: float | None, form: str, unit: str = "") -> str:
    return "-" if value is None else f"{value:{form}}{unit}"
