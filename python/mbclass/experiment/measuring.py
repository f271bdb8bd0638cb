"""One encode, and what it cost and lost. The same function runs here, in a local process and on a Dask worker."""

import hashlib
import os
import sys
import time
import warnings
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from mbclass.api.running import run
from mbclass.engine.pipeline import Pipeline, Rendition
from mbclass.errors import Error, MbclassWarning, Notices, UsageError, describe
from mbclass.experiment.methods import Method
from mbclass.experiment.provenance import environment
from mbclass.experiment.quality import buffer_levels, pooled_psnr
from mbclass.experiment.vmaf import vmaf
from mbclass.files.plugins import files_run_by
from mbclass.media.options import InputOptions
from mbclass.media.source import open_source
from mbclass.model.frame import Frame
from mbclass.settings import Analysis, Coding

Measurement = dict[str, Any]
"""Fields of a `Run`, as JSON holds them."""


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


def measure(job: Job) -> Measurement:
    with warnings.catch_warnings(action="ignore", category=MbclassWarning):  # they travel with the measurement
        return _measure(job)


def _measure(job: Job) -> Measurement:
    _forget_modules_of(job.method)
    controller = job.method.make_controller()
    # The hook is on in every run, to count the search's work and to cost them all the same.
    analysis = Analysis(detect=() if controller is None else ("shots",))
    notices, rows, stream, work = Notices(), [], [], []
    with open_source(job.path, job.options, threads=job.coding.threads) as source:
        info, began = source.info, time.process_time()
        with closing(Pipeline(info, [Rendition(job.coding, controller)], analysis, notices=notices)) as pipeline:
            for _, frame in run(pipeline, source):
                assert frame.search_work is not None
                rows.append(_row(frame))
                stream.append(frame.data)
                work.append(float(frame.search_work.mean()) / 256)
        seconds = time.process_time() - began
    x264 = pipeline.encodings[0].x264
    trace = {name: [row[name] for row in rows] for name in rows[0]}
    bitrate = sum(trace["bits"]) / source.duration / 1000
    trace["buffer"], underflows = buffer_levels(trace["time"], trace["bits"], x264.effective, bitrate)
    if job.with_vmaf:
        with open_source(job.path, job.options, threads=job.coding.threads) as again:
            scores = vmaf(stream, again, info.width, info.height)
        trace["vmaf"] = [scores[index] for index in trace["frame"]]
    return {
        "frames": len(rows),
        "bitrate": bitrate,
        **{name: pooled_psnr(trace[name]) for name in ("psnr", "psnr_u", "psnr_v")},
        "ssim": fmean(trace["ssim"]),
        "vmaf": fmean(trace["vmaf"]) if job.with_vmaf else None,
        "search_work": fmean(work),
        "underflows": underflows,
        "seconds": seconds,
        "x264_seconds": x264.seconds if job.coding.threads == 1 else None,
        "warnings": [*source.warnings, *notices.messages],
        "trace": trace,
        "provenance": {"stream_sha256": hashlib.sha256(b"".join(stream)).hexdigest(), "environment": environment()},
    }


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


def _forget_modules_of(method: Method) -> None:
    """A notebook or a Dask worker outlives the edits to a controller's helpers."""
    if isinstance(method.controller, str) and (files := files_run_by(method.controller)):
        helpers = {Path(os.path.relpath(path, files[0].parent)).parts[0].removesuffix(".py") for path in files[1:]}
        for name in [name for name in sys.modules if name.partition(".")[0] in helpers - {"mbclass"}]:
            del sys.modules[name]
