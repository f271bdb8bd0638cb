"""Runs an experiment, and writes its folder."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from mbclass.control.loading import as_controller
from mbclass.engine.encoding import Encoding
from mbclass.errors import Error, UsageError
from mbclass.experiment import tables
from mbclass.experiment.measuring import measure
from mbclass.experiment.methods import BASELINES, CONSTANT_QP, Controllers, Method, controller_methods
from mbclass.experiment.results import Results, Run
from mbclass.files.staging import StrPath, check_writable, folder_for_job, refuse_clashes, staged
from mbclass.media.options import InputOptions
from mbclass.media.source import open_source
from mbclass.progress import with_progress
from mbclass.settings import Coding, X264Options, check_choice, check_number, parse_x264_options

_FILES = ("runs.csv", "bd-rates.csv", "report.md", "summary.png")
_OWN_OPTIONS = ("qp", "crf", "bitrate", "psnr", "ssim", "no-psnr", "no-ssim", "pass")


def run_experiment(
    clips: StrPath | Iterable[StrPath],
    controllers: Controllers = (),
    output: StrPath | None = None,
    *,
    qps: Sequence[int] = (22, 27, 32, 37),
    bitrates: Sequence[int] | None = None,
    mode: str = "bitrate",
    preset: str = "paper",
    x264: X264Options = None,
    threads: int = 1,
    input_options: InputOptions | None = None,
    progress: bool = False,
) -> Results:
    """Encode every clip with x264's own modes and with every controller, and write tables and plots into `output`.

    Each clip is first coded at the constant `qps`. The rates that these reach are the targets of the other methods,
    unless `bitrates` (kbit/s) names them. With `mode` "qp" or "crf", controllers run in that mode at `qps` instead.
    A controller is a name as for `mbclass.encode`, a class or a function that makes one; a mapping names them.
    """
    if missing := [name for name in ("bjontegaard", "matplotlib") if find_spec(name) is None]:
        raise Error(f"experiments need {' and '.join(missing)}: install mbclass with its extra 'experiment'")
    check_choice("mode", mode, ("bitrate", "qp", "crf"))
    plan = _Plan(
        clips=_name_clips(clips),
        methods=[*BASELINES, *controller_methods(controllers, mode)],
        qps=_checked_points("qps", qps, 51),
        bitrates=None if bitrates is None else _checked_points("bitrates", bitrates, 2_000_000),
        # Without shot keyframes, since x264's own modes get none.
        coding=Coding(preset=preset, x264=x264, threads=threads, shot_keyframes=False, strict=False),
        options=input_options or InputOptions(),
    )
    plan.check()
    plots = {clip: f"{number}-{_safe(Path(clip).stem)}.png" for number, clip in enumerate(plan.clips, 1)}
    with ExitStack() as stack:
        if output is not None:
            targets = [Path(output, name) for name in (*_FILES, *plots.values())]
            refuse_clashes(plan.clips.values(), targets)
            stack.enter_context(folder_for_job(output))
            for target in targets:
                check_writable(target)
        results = Results(list(stack.enter_context(with_progress(plan.runs(), plan.size, " encodes", progress))))
        if output is not None:
            _write(Path(output), results, plan.settings, plots)
    return results


@dataclass(frozen=True, kw_only=True)
class _Plan:
    clips: dict[str, str]
    methods: list[Method]
    qps: list[int]
    bitrates: list[int] | None
    coding: Coding
    options: InputOptions

    @property
    def size(self) -> int:
        return len(self.clips) * sum(len(self._points(method, self.qps)) for method in self.methods)

    @property
    def settings(self) -> dict[str, object]:
        options = ":".join(map("=".join, parse_x264_options(self.coding.x264).items()))
        chosen = {"Preset": self.coding.preset, "threads": self.coding.threads or "all", "x264": options}
        return chosen | asdict(self.options)

    def check(self) -> None:
        """Fail now on what would otherwise fail after many encodes."""
        if taken := [key for key in parse_x264_options(self.coding.x264) if key in _OWN_OPTIONS]:
            raise UsageError(f"the experiment sets x264's option {taken[0]!r} itself")
        for path in self.clips.values():
            with open_source(path, self.options, threads=1) as source:
                info = source.info
        idle = dict.fromkeys(parse_x264_options(self.coding.x264), "")
        for method in self.methods:
            coding = self._coding(method, self._points(method, [1000])[0])
            controller = method.controller and as_controller(method.controller())
            with closing(Encoding(info, coding, None, controller=controller)) as encoding:
                idle = {key: reason for key, reason in encoding.x264.idle_options.items() if key in idle}
        if idle:
            raise UsageError(next(iter(idle.values())))

    def runs(self) -> Iterator[Run]:
        for clip, path in self.clips.items():
            reached: list[int] = []
            for method in self.methods:
                for setting in self._points(method, reached):
                    controller = method.controller and method.controller()
                    measured = measure(path, self.options, self._coding(method, setting), controller)
                    if method is CONSTANT_QP:
                        reached.append(max(1, round(measured.bitrate)))
                    yield Run(clip=clip, method=method.name, mode=method.mode, setting=setting, **asdict(measured))

    def _points(self, method: Method, reached: list[int]) -> list[int]:
        return (self.bitrates or reached) if method.mode == "bitrate" else self.qps

    def _coding(self, method: Method, setting: int) -> Coding:
        # Psychovisual tuning trades away the very metrics that are compared.
        options = {"psy": "0", **parse_x264_options(self.coding.x264), **method.x264, "psnr": "1", "ssim": "1"}
        return replace(self.coding, x264=options, **{method.mode: setting})  # type: ignore[arg-type]


def _name_clips(clips: StrPath | Iterable[StrPath]) -> dict[str, str]:
    """Each clip's path by its file name, or by the whole path if names repeat."""
    paths = [os.fsdecode(clip) for clip in ([clips] if isinstance(clips, str | os.PathLike) else clips)]
    if not paths:
        raise UsageError("an experiment needs at least one clip")
    for path in paths:
        if path == "-" or (os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))):
            raise UsageError(f"an experiment reads each clip many times, so {path!r} must be a file")
        if paths.count(path) > 1:
            raise UsageError(f"the clip {path!r} is given twice")
    names = [Path(path).name for path in paths]
    return dict(zip(names if len(set(names)) == len(names) else paths, paths, strict=True))


def _checked_points(name: str, values: Sequence[int], highest: int) -> list[int]:
    listed = list(values) if isinstance(values, Iterable) else []
    for value in listed:
        check_number(f"each of {name}", value, 1, highest, whole=True)
    if len(set(listed)) < 2:
        raise UsageError(f"{name} must hold at least two different values to make a curve, and better four")
    return sorted(set(map(int, listed)))


def _safe(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:60]


def _write(folder: Path, results: Results, settings: dict[str, object], plot_names: dict[str, str]) -> None:
    from mbclass.experiment import plots

    texts = tables.runs_csv(results), tables.comparisons_csv(results), tables.report(results, settings, plot_names)
    files = dict(zip(_FILES, [*(text.encode() for text in texts), plots.overview(results)], strict=True))
    files |= {name: plots.curves(results, clip) for clip, name in plot_names.items()}
    try:
        with ExitStack() as stack:
            for name, data in files.items():
                stack.enter_context(staged(folder / name)).write_bytes(data)
    except OSError as error:
        raise Error(f"cannot write into {str(folder)!r}: {error.strerror}") from error
