"""An experiment's results as CSV. New columns go last."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, fields

from mbclass.errors import one_line
from mbclass.experiment.metrics import column_of
from mbclass.experiment.results import Comparison, Results, anchors_of, metrics_of

FORMAT_VERSION = 1

_NOT_COLUMNS = ("median_bd_rate_psnr", "worst_bd_rate_psnr", "bd_rate_metrics")
_RUN_COLUMNS = (
    *("clip", "method", "mode", "setting", "frames", "bitrate", "psnr", "ssim", "bitrate_error", "format_version"),
    *("psnr_u", "psnr_v", "psnr_yuv", "vmaf", "search_work", "underflows", "seconds", "x264_seconds"),
)
_FRAME_COLUMNS = (
    *("clip", "method", "setting", "frame", "time", "type", "bits", "qp"),
    *("psnr", "psnr_u", "psnr_v", "ssim", "vmaf", "buffer", "format_version"),
)


def runs_csv(results: Results) -> str:
    rows = ({name: getattr(run, name, None) for name in _RUN_COLUMNS} | _own(run.metrics) for run in results.runs)
    return _csv([*_RUN_COLUMNS, *map(column_of, metrics_of(results))], rows)


def comparisons_csv(results: Results) -> str:
    rows = (
        {"clip": clip, "method": method, "anchor": anchor, **asdict(found), **_own(found.bd_rate_metrics, "bd_rate_")}
        for clip in results.clips
        for method in results.methods
        for anchor in anchors_of(results)
        for found in [results.compare(method, clip, anchor)]
    )
    figures = [field.name for field in fields(Comparison) if field.name not in _NOT_COLUMNS]
    figures += [f"bd_rate_{column_of(name)}" for name in metrics_of(results)]
    return _csv(["clip", "method", "anchor", *figures[:4], "format_version", *figures[4:]], rows)


def frames_csv(results: Results) -> str:
    rows = (
        {"clip": run.clip, "method": run.method, "setting": run.setting, **dict(zip(run.trace, values, strict=True))}
        for run in results.runs
        for values in zip(*run.trace.values(), strict=True)
    )
    return _csv([*_FRAME_COLUMNS, *map(column_of, metrics_of(results))], rows)


def _own(values: Mapping[str, float | None], prefix: str = "") -> dict[str, float | None]:
    return {prefix + column_of(name): value for name, value in values.items()}


def _csv(header: Sequence[str], rows: Iterable[Mapping[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(one_line, header))
    for row in rows:
        writer.writerow(_cell(name, row.get(name)) for name in header)
    return text.getvalue()


def _cell(column: str, value: object) -> object:
    if column == "format_version":
        return FORMAT_VERSION
    if column.startswith(column_of("")):  # its scale is unknown, so no digit can be spared
        return value
    if isinstance(value, str):
        # A spreadsheet would take a name that starts like this for a formula.
        return "'" * value.startswith(("=", "+", "-", "@")) + one_line(value)
    return round(value, 6) if isinstance(value, float) else value
