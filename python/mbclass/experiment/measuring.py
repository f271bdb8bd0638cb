"""One encode, and what it cost and lost. The same function runs here, in a local process and on a Dask worker."""

import hashlib
import os
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from mbclass.api.provenance import environment
from mbclass.api.running import run
from mbclass.engine.pipeline import Pipeline, Rendition
from mbclass.errors import Error, MbclassWarning, Notices, UsageError, describe
from mbclass.experiment.methods import Method
from mbclass.experiment.metrics import UserMetric, column_of, compared, score
from mbclass.experiment.quality import buffer_levels, pooled_psnr
from mbclass.files.plugins import files_run_by
from mbclass.media.options import InputOptions
from mbclass.media.source import open_source
from mbclass.model.frame import Frame
from mbclass.quality.vmaf import vmaf
from mbclass.records.x264_config import Effective
from mbclass.settings import Analysis, Coding, parse_x264_options

Measurement = dict[str, Any]
"""Fields of a `Run`, as JSON holds them. If the job keeps its stream, that is under "data"."""

_NO_TIMES = "other threads of this process were busy, so the CPU times are left out; more jobs than one avoid that"


@dataclass(frozen=True)
class Job:
    clip: str
    setting: int
    """The QP, CRF or bitrate, as the method's mode says."""
    path: str
    options: InputOptions
    coding: Coding
    """It must turn on x264's `psnr` and `ssim`, which compare the input with what a decoder would show."""
    method: Method
    with_vmaf: bool
    metrics: list[UserMetric]
    keeps_stream: bool

    @property
    def has_objects(self) -> bool:
        """Whether any of the user's code is given as an object and not as text."""
        return callable(self.method.controller) or any(callable(metric.code) for metric in self.metrics)


class _Pass(NamedTuple):
    rows: list[dict[str, Any]]
    stream: list[bytes]
    duration: float
    effective: Effective
    search_work: float
    seconds: float
    x264_seconds: float
    clock_is_shared: bool
    warnings: list[str]


def measure(job: Job) -> Measurement:
    with warnings.catch_warnings(action="ignore", category=MbclassWarning):  # they travel with the measurement
        return _measure(job)


@contextmanager
def passes_of(method: Method, coding: Coding) -> Iterator[list[Coding]]:
    if not method.two_pass:
        yield [coding]
        return
    with tempfile.TemporaryDirectory(prefix="mbclass-") as scratch:
        options = parse_x264_options(coding.x264) | {"stats": os.path.join(scratch, "stats")}
        yield [replace(coding, x264=options | {"pass": number}) for number in "12"]


def _measure(job: Job) -> Measurement:
    forget_modules_of(job.method.controller)
    with passes_of(job.method, job.coding) as codings:
        passes = [_encode(job, coding) for coding in codings]
    last, is_timed = passes[-1], not any(one.clock_is_shared for one in passes)
    trace = {name: [row[name] for row in last.rows] for name in last.rows[0]}
    bitrate = sum(trace["bits"]) / last.duration / 1000
    trace["buffer"], underflows = buffer_levels(trace["time"], trace["bits"], last.effective, bitrate)
    if job.with_vmaf:
        with open_source(job.path, job.options, threads=job.coding.threads) as again:
            scores = vmaf((decoded.y, original.y) for original, decoded in compared(last.stream, again))
        trace["vmaf"] = [scores[index] for index in trace["frame"]]
    means = {}
    for name, values in _own_scores(job, last.stream).items():
        trace[column_of(name)] = [values[index] for index in trace["frame"]]
        known = [value for value in values if value is not None]
        means[name] = fmean(known) if known else None
    data = b"".join(last.stream)
    return {
        "frames": len(last.rows),
        "bitrate": bitrate,
        **{name: pooled_psnr(trace[name]) for name in ("psnr", "psnr_u", "psnr_v")},
        "ssim": fmean(trace["ssim"]),
        "vmaf": fmean(trace["vmaf"]) if job.with_vmaf else None,
        "metrics": means,
        "search_work": sum(one.search_work for one in passes),
        "underflows": underflows,
        "seconds": sum(one.seconds for one in passes) if is_timed else None,
        "x264_seconds": sum(one.x264_seconds for one in passes) if is_timed and job.coding.threads == 1 else None,
        "warnings": last.warnings + ([] if is_timed else [_NO_TIMES]),
        "trace": trace,
        "provenance": {"stream_sha256": hashlib.sha256(data).hexdigest(), "environment": environment()},
    } | ({"data": data} if job.keeps_stream else {})


def _encode(job: Job, coding: Coding) -> _Pass:
    controller = job.method.make_controller()
    # The hook is on in every run, to count the search's work and to cost them all the same.
    analysis = Analysis(detect=() if controller is None else ("shots",))
    notices, rows, stream, work = Notices(), [], [], []
    with open_source(job.path, job.options, threads=coding.threads) as source:
        had_company, began, began_here = _has_company(), time.process_time(), time.thread_time()
        pipeline = Pipeline(source.info, [Rendition(coding, controller)], analysis, notices=notices, clip=job.path)
        with closing(pipeline):
            for _, frame in run(pipeline, source):
                assert frame.search_work is not None
                rows.append(_row(frame))
                stream.append(frame.data)
                work.append(float(frame.search_work.mean()) / 256)
        seconds, seconds_here = time.process_time() - began, time.thread_time() - began_here
    x264 = pipeline.encodings[0].x264
    # The times are the process's. An encode that has one thread can tell whether they hold anyone else's work.
    is_shared = x264.effective["threads"] == 1 and seconds > 1.1 * seconds_here + 0.005
    return _Pass(
        rows=rows,
        stream=stream,
        duration=source.duration,
        effective=x264.effective,
        search_work=fmean(work),
        seconds=seconds,
        x264_seconds=x264.seconds,
        clock_is_shared=is_shared and (had_company or _has_company()),
        warnings=[*source.warnings, *notices.messages],
    )


def _has_company() -> bool:
    others = set(threading.enumerate()) - {threading.current_thread()}
    return any(not thread.name.startswith("mbclass-") for thread in others)


def _own_scores(job: Job, stream: list[bytes]) -> dict[str, list[float | None]]:
    if not job.metrics:
        return {}
    for metric in job.metrics:
        forget_modules_of(metric.code)
    with open_source(job.path, job.options, threads=job.coding.threads) as source:
        return score(job.metrics, stream, source, job.clip)


def measure_or_fail(job: Job) -> Measurement | Error:
    """For a worker, whose exceptions may not survive the way back."""
    try:
        return measure(job)
    except Exception as error:
        return (UsageError if isinstance(error, UsageError) else Error)(describe(error))


def _row(frame: Frame) -> dict[str, Any]:
    if frame.psnr is None or frame.chroma_psnr is None or frame.ssim is None:
        raise Error("x264 measures no distortion in a lossless encode")
    coded = {"frame": frame.index, "time": frame.time, "type": frame.type, "bits": frame.bits, "qp": frame.qp}
    psnr = dict(zip(("psnr", "psnr_u", "psnr_v"), (frame.psnr, *frame.chroma_psnr), strict=True))
    return coded | psnr | {"ssim": frame.ssim}


def forget_modules_of(plugin: object) -> None:
    """A notebook outlives the edits to the helpers of a controller or a metric."""
    if isinstance(plugin, str) and (files := files_run_by(plugin)):
        helpers = {Path(os.path.relpath(path, files[0].parent)).parts[0].removesuffix(".py") for path in files[1:]}
        for name in [name for name in sys.modules if name.partition(".")[0] in helpers - {"mbclass"}]:
            del sys.modules[name]
