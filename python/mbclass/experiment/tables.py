"""An experiment's results as text: CSV for programs, and Markdown that also reads well in a terminal."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, fields

from mbclass.errors import one_line
from mbclass.experiment.methods import CONSTANT_QP, ONE_PASS
from mbclass.experiment.results import Comparison, Results, Run

FORMAT_VERSION = 1
ANCHORS = (CONSTANT_QP.name, ONE_PASS.name)


def runs_csv(results: Results) -> str:
    header = [*(field.name for field in fields(Run)), "bitrate_error"]
    return _csv(header, ([*astuple(run), run.bitrate_error] for run in results.runs))


def comparisons_csv(results: Results) -> str:
    rows = (
        [clip, method, anchor, *astuple(results.compare(method, clip, anchor))]
        for clip in results.clips
        for method in results.methods
        for anchor in ANCHORS
    )
    return _csv(["clip", "method", "anchor", *(field.name for field in fields(Comparison))], rows)


def summary(results: Results, clip: str | None = None, *, markup: bool = False) -> str:
    """One row a method, for one clip or over all of them."""
    rows = []
    for method in results.methods:
        first, second = (results.compare(method, clip, anchor) for anchor in ANCHORS)
        savings = (first.bd_rate_psnr, first.bd_rate_ssim, second.bd_rate_psnr, second.bd_rate_ssim)
        errors = (first.mean_bitrate_error, first.worst_bitrate_error)
        rows.append([_text(method, markup), *(_percent(x, "+") for x in savings), *(_percent(x) for x in errors)])
    header = ["Method", "PSNR vs qp", "SSIM vs qp", "PSNR vs bitrate", "SSIM vs bitrate", "Mean error", "Worst error"]
    legend = (
        f"BD-rate against {ANCHORS[0]} and {ANCHORS[1]} (negative saves bits), and the error in meeting the bitrate."
    )
    if clip is not None:
        return _table(header, rows)
    return "\n\n".join([_table(header, rows), legend, *_omissions(results, markup)])


def _omissions(results: Results, markup: bool) -> Iterator[str]:
    """A method tends to have no BD-rate just where it did worst, so a mean must not drop a clip unannounced."""
    for method in results.methods:
        for clip in results.clips:
            comparisons = [results.compare(method, clip, anchor) for anchor in ANCHORS]
            if any(None in (one.bd_rate_psnr, one.bd_rate_ssim) for one in comparisons):
                yield (
                    f"Some means of {_text(method, markup)} leave out {_text(clip, markup)}, "
                    "where the curves do not rise or do not overlap."
                )


def report(results: Results, settings: Mapping[str, object], plots: Mapping[str, str]) -> str:
    """`plots` holds each clip's file name."""
    chosen = "; ".join(f"{name} {_text(str(value), True)}" for name, value in settings.items() if value)
    parts = [f"# Rate-control experiment\n\n{chosen}.", "## Mean over the clips", summary(results, markup=True)]
    parts += ["A dash means no target, or curves that do not rise or overlap."]
    parts += ["![BD-rate and bitrate error](summary.png)"]
    for clip in results.clips:
        rows = [
            [
                _text(run.method, True),
                f"{run.mode} {run.setting}",
                f"{run.bitrate:.1f}",
                _percent(run.bitrate_error, "+"),
                f"{run.psnr:.2f}",
                f"{run.ssim:.4f}",
            ]
            for method in results.methods
            for run in results.curve(method, clip)
        ]
        parts += [f"## {_text(clip, True)}", summary(results, clip, markup=True), f"![Curves]({plots[clip]})"]
        parts += [_table(["Method", "Asked for", "kbit/s", "Error", "PSNR (dB)", "SSIM"], rows)]
    return "\n\n".join(parts) + "\n"


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*header, "format_version"])
    writer.writerows([*map(_cell, row), FORMAT_VERSION] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would take a name that starts like this for a formula.
        return "'" * value.startswith(("=", "+", "-", "@")) + one_line(value)
    return round(value, 6) if isinstance(value, float) else value


def _text(text: str, markup: bool) -> str:
    return re.sub(r"[\\`*_\[\]<>|&#!$~]", r"\\\g<0>", one_line(text)) if markup else one_line(text)


def _percent(value: float | None, sign: str = "") -> str:
    return "-" if value is None else f"{value:{sign}z.1f}%"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    first, *others = (max(map(len, column)) for column in zip(header, *rows, strict=True))
    rule = ["-" * first, *("-" * (width - 1) + ":" for width in others)]
    lines = ([row[0].ljust(first), *map(str.rjust, row[1:], others)] for row in (header, rule, *rows))
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)
