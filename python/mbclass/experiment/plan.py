"""Which encodes an experiment consists of."""

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from mbclass.api.provenance import clip_checksum, environment, file_checksum, states_of
from mbclass.api.videos import files_named_by
from mbclass.control.loading import as_controller
from mbclass.engine.pipeline import Pipeline, Rendition
from mbclass.errors import UsageError, warn
from mbclass.experiment.measuring import Job, forget_modules_of, passes_of
from mbclass.experiment.methods import Method
from mbclass.experiment.metrics import UserMetric
from mbclass.files.plugins import files_behind, files_run_by
from mbclass.files.staging import StrPath
from mbclass.media.io.inputs import refuse_addresses
from mbclass.media.options import InputOptions
from mbclass.media.source import open_source
from mbclass.model.picture import VideoInfo
from mbclass.quality.vmaf import why_no_vmaf
from mbclass.settings import Coding, check_number, parse_x264_options

_OWN_OPTIONS = ("qp", "crf", "bitrate", "psnr", "ssim", "no-psnr", "no-ssim", "pass")


@dataclass(frozen=True, kw_only=True)
class Plan:
    clips: dict[str, str]
    methods: list[Method]
    qps: list[int]
    bitrates: list[int] | None
    coding: Coding
    options: InputOptions
    buffer: float | None
    vmaf: bool
    metrics: list[UserMetric]
    keep_streams: bool

    def __post_init__(self) -> None:
        asked = [*parse_x264_options(self.coding.x264), *(key for method in self.methods for key in method.own_x264)]
        if taken := [key for key in asked if key in _OWN_OPTIONS]:
            raise UsageError(f"the experiment sets x264's option {taken[0]!r} itself")

    @property
    def size(self) -> int:
        return len(self.clips) * sum(len(self.points(method, self.qps)) for method in self.methods)

    @property
    def settings(self) -> dict[str, Any]:
        return {
            "preset": self.coding.preset,
            "threads": self.coding.threads or "all",
            "x264": _spelled(parse_x264_options(self.coding.x264)),
            "x264_for": {method.name: _spelled(method.own_x264) for method in self.methods if method.own_x264},
            "qps": self.qps,
            "bitrates": self.bitrates,
            "buffer": self.buffer,
            **asdict(self.options),
        }

    @property
    def written_by_x264(self) -> set[str]:
        return {file for method in self.methods for file in files_named_by(self._coding(method, 1), None)[1]}

    @cached_property
    def checksums(self) -> dict[str, str]:
        return {clip: clip_checksum(path, self.options) for clip, path in self.clips.items()}

    @cached_property
    def without_vmaf(self) -> dict[str, str]:
        """The clips that get none though it is wanted, and why."""
        reasons = {clip: why_no_vmaf(info.width, info.height) for clip, info in self._infos.items() if self.vmaf}
        return {clip: reason for clip, reason in reasons.items() if reason}

    def check(self) -> None:
        """Fail now on what would otherwise fail after many encodes."""
        given = parse_x264_options(self.coding.x264)
        if self.buffer is not None:
            check_number("buffer", self.buffer, 0.001, 1000)
        for metric in self.metrics:
            forget_modules_of(metric.code)
            metric.make()
        info, clip = list(self._infos.values())[-1], list(self.clips.values())[-1]
        idle: dict[str, str] | None = None
        for method in self.methods:
            controller = method.controller and as_controller(method.make_controller())
            with (
                passes_of(method, self._coding(method, self.points(method, [1000])[0])) as codings,
                closing(Pipeline(info, [Rendition(codings[0], controller)], None, clip=clip)) as pipeline,
            ):
                reasons = pipeline.encodings[0].x264.idle_options
            shared = {}
            for key, why in reasons.items():
                if key.split()[0] in method.own_x264:
                    warn(f"{why} ({method.name})", stacklevel=3)
                elif key.split()[0] in given:
                    shared[key] = why
            idle = shared if idle is None else {key: why for key, why in shared.items() if key in idle}
        for reason in (idle or {}).values():  # of an option that no method can use
            warn(reason, stacklevel=3)

    def points(self, method: Method, reached: list[int]) -> list[int]:
        """`reached` holds the bitrates of the constant QPs."""
        return (self.bitrates or reached) if method.mode == "bitrate" else self.qps

    def job(self, clip: str, method: Method, setting: int) -> Job:
        with_vmaf = self.vmaf and clip not in self.without_vmaf
        path, coding = os.path.abspath(self.clips[clip]), self._coding(method, setting)
        return Job(clip, setting, path, self.options, coding, method, with_vmaf, self.metrics, self.keep_streams)

    def recipe(self, clip: str, job: Job | None = None) -> dict[str, Any]:
        """Everything that the clip's pictures depend on, or the job's result, but for the code of an object."""
        recipe = {"clip_sha256": self.checksums[clip], "input": asdict(self.options), "environment": environment()}
        if job is None:
            return recipe
        coding, method = job.coding, job.method
        encoder = {"preset": coding.preset, "threads": coding.threads, **coding.rate_control, "x264": coding.x264}
        measures = {"vmaf": job.with_vmaf, "metrics": self._metrics}
        measures |= {"clip": clip} if self.metrics else {}  # they are told its name
        return recipe | encoder | {"passes": 1 + method.two_pass} | self._controllers[method.name] | measures

    @cached_property
    def _infos(self) -> dict[str, VideoInfo]:
        infos = {}
        for clip, path in self.clips.items():
            with open_source(path, self.options, threads=1) as source:
                infos[clip] = source.info
        return infos

    @cached_property
    def _controllers(self) -> dict[str, dict[str, Any]]:
        return {method.name: _controller_of(method, self._coding(method, 1)) for method in self.methods}

    @cached_property
    def _metrics(self) -> list[dict[str, Any]]:
        texts = {one.name: one.code if isinstance(one.code, str) else None for one in self.metrics}
        return [{"name": name, "code": text, "files": states_of(files_behind(text))} for name, text in texts.items()]

    def _coding(self, method: Method, setting: int) -> Coding:
        # Psychovisual tuning trades away the very metrics that are compared.
        options = {"psy": "0", **parse_x264_options(self.coding.x264), **method.x264, "psnr": "1", "ssim": "1"}
        if self.buffer is not None and method.mode == "bitrate":
            options |= {"vbv-maxrate": str(setting), "vbv-bufsize": str(max(round(setting * self.buffer), 1))}
        return replace(self.coding, x264=options | method.own_x264, **{method.mode: setting})  # type: ignore[arg-type]


def _spelled(options: dict[str, str]) -> str:
    return ":".join(map("=".join, options.items()))


def _controller_of(method: Method, coding: Coding) -> dict[str, Any]:
    text = method.controller if isinstance(method.controller, str) else method.controller and method.name
    files = files_run_by(method.controller) if isinstance(method.controller, str) else []
    named = files_behind(method.controller, method.arguments)[len(files) :]
    named += filter(Path.is_file, map(Path, files_named_by(coding, None)[0]))
    return {
        "controller": text,
        "arguments": {key: repr(value) for key, value in method.arguments.items()},
        "controller_sha256": {os.path.relpath(path, files[0].parent): file_checksum(path) for path in files},
        "files": states_of(named),
    }


def name_clips(clips: StrPath | Iterable[StrPath]) -> dict[str, str]:
    """Each clip's path by its file name, or by the whole path if names repeat."""
    paths = [os.fsdecode(clip) for clip in ([clips] if isinstance(clips, str | os.PathLike) else clips)]
    if not paths:
        raise UsageError("an experiment needs at least one clip")
    refuse_addresses("an experiment", paths)
    for path in paths:
        if path == "-" or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))):
            raise UsageError(f"an experiment reads each clip many times, so {path!r} must be a file")
        if paths.count(path) > 1:
            raise UsageError(f"the clip {path!r} is given twice")
    names = [Path(path).name for path in paths]
    return dict(zip(names if len(set(names)) == len(names) else paths, paths, strict=True))


def checked_points(name: str, values: Sequence[int], highest: int) -> list[int]:
    listed = list(values) if isinstance(values, Iterable) else []
    for value in listed:
        check_number(f"each of {name}", value, 1, highest, whole=True)
    if len(set(listed)) < 2:
        raise UsageError(f"{name} must hold at least two different values to make a curve, and better four")
    return sorted(set(map(int, listed)))
