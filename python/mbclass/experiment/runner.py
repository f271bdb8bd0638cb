"""Runs an experiment."""

from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from importlib.util import find_spec
from itertools import zip_longest

from mbclass.api.videos import analyze
from mbclass.errors import Error, UsageError, warn
from mbclass.experiment import folder
from mbclass.experiment.measuring import Job, Measurement, measure, measure_or_fail
from mbclass.experiment.methods import (
    CONSTANT_QP,
    Controllers,
    Method,
    Sweep,
    baseline_methods,
    controller_methods,
    with_own_options,
)
from mbclass.experiment.metrics import Metrics, user_metrics
from mbclass.experiment.migration import adopt_old_results
from mbclass.experiment.plan import Plan, checked_points, name_clips
from mbclass.experiment.results import Results, Run
from mbclass.experiment.store import Store
from mbclass.experiment.streams import Streams
from mbclass.files.folder import OutputFolder, output_folder
from mbclass.files.staging import StrPath, check_writable
from mbclass.media.io.inputs import protect_input
from mbclass.media.options import InputOptions
from mbclass.progress import with_progress
from mbclass.settings import Analysis, Coding, X264Options, check_choice, check_number, usable_cores
from mbclass.workers import Lost
from mbclass.workers.alone import run_alone
from mbclass.workers.pool import run_all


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
    baselines: str | Iterable[str] = "rate",
    sweep: Sweep | None = None,
    buffer: float | None = None,
    vmaf: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
    metrics: Metrics = (),
    x264_for: Mapping[str, X264Options] | None = None,
    keep_streams: bool = False,
) -> Results:
    """Encode every clip with the `baselines` and with every controller, and write tables and plots into `output`.

    Each clip is first coded at the constant `qps`. The rates that these reach are the targets of the other methods,
    unless `bitrates` (kbit/s) names them. With `mode` "qp" or "crf", controllers run in that mode at `qps` instead.
    With `buffer`, whatever has a target runs under VBV at that rate, with a buffer of so many seconds.

    A controller is a name as for `mbclass.encode`, a class or a function that makes one; a mapping names them.
    `sweep` maps their arguments to the values to try. A class or a function runs in this process, every time. The
    rest runs in `jobs` processes (0 is one for each core) or on the Dask `scheduler`, unless `output` holds its
    result already and `fresh` is off. A script that uses other processes needs `if __name__ == "__main__":`.

    Each of `metrics` is "FILE.py:NAME" or a function, which scores a decoded picture against its source; a mapping
    names them. With a function, every encode runs in this process, every time. `x264_for` maps methods' names to
    options of their own. `keep_streams` leaves each encode's H.264 stream in `output`.
    """
    if missing := [name for name in ("bjontegaard", "matplotlib") if find_spec(name) is None]:
        raise Error(f"experiments need {' and '.join(missing)}: install mbclass with its extra 'experiment'")
    check_choice("mode", mode, ("bitrate", "qp", "crf"))
    check_number("jobs", jobs, 0, 1024, whole=True)
    if not isinstance(scheduler, str | None):
        raise UsageError(f"scheduler must be the address of a Dask scheduler, not {scheduler!r}")
    if keep_streams and output is None:
        raise UsageError("keep_streams needs an output folder")
    plan = Plan(
        clips=name_clips(clips),
        methods=with_own_options(
            [*baseline_methods(baselines), *controller_methods(controllers, mode, sweep)], x264_for
        ),
        qps=checked_points("qps", qps, 51),
        bitrates=None if bitrates is None else checked_points("bitrates", bitrates, 2_000_000),
        # Without shot keyframes, since x264's own modes get none.
        coding=Coding(preset=preset, x264=x264, threads=threads, shot_keyframes=False, warn_of_idle=False),
        options=input_options or InputOptions(),
        buffer=buffer,
        vmaf=vmaf,
        metrics=user_metrics(metrics),
        keep_streams=keep_streams,
    )
    with ExitStack() as stack:
        target = None if output is None else stack.enter_context(output_folder(output, "experiment"))
        _check_outputs(plan, target)
        plan.check()
        for clip, reason in plan.without_vmaf.items():
            warn(f"there is no VMAF for {clip}: {reason}")
        store = Store(target.path if target else None, fresh=fresh)
        jobs = jobs or max(usable_cores() // (threads or usable_cores()), 1)
        running = stack.enter_context(
            closing(_Runner(plan, store, target if keep_streams else None, jobs, scheduler).runs())
        )
        runs = list(stack.enter_context(with_progress(running, plan.size, " encodes", progress)))
        clip_order, method_order = list(plan.clips), [method.name for method in plan.methods]
        runs.sort(key=lambda run: (clip_order.index(run.clip), method_order.index(run.method), _place(plan, run)))
        results = Results(runs)
        if target:
            folder.write(target, results, plan, {clip: _shot_changes(plan, clip, store) for clip in plan.clips})
    for run in runs:
        for message in run.warnings:
            warn(f"{message} ({run.method} on {run.clip})")
    return results


def _check_outputs(plan: Plan, target: OutputFolder | None) -> None:
    names = folder.names(plan)
    paths = [target.path / name for name in names] if target else []
    for clip in plan.clips.values():
        protect_input(clip, [*paths, *plan.written_by_x264])
    if target:
        adopt_old_results(target)
        target.require(names)
        check_writable(paths[0])
        if plan.keep_streams:
            Streams(target).check()


def _place(plan: Plan, run: Run) -> int:
    """Targets that come from the QPs keep their order."""
    return -run.setting if run.mode == "bitrate" and not plan.bitrates else run.setting


class _Runner:
    def __init__(
        self, plan: Plan, store: Store, for_streams: OutputFolder | None, jobs: int, scheduler: str | None
    ) -> None:
        self._plan, self._store, self._jobs, self._scheduler = plan, store, jobs, scheduler
        self._folder, self._streams = for_streams, for_streams and Streams(for_streams)

    def runs(self) -> Generator[Run, None, None]:
        """As they finish. Methods whose targets come from the constant QPs wait for those."""
        plan = self._plan
        reached: dict[str, list[int]] = {clip: [] for clip in plan.clips}
        waiting = [method for method in plan.methods if method.mode == "bitrate" and not plan.bitrates]
        for run in self._run(self._in_turn([method for method in plan.methods if method not in waiting], reached)):
            if run.method == CONSTANT_QP.name:
                reached[run.clip].append(max(1, round(run.bitrate)))
            yield run
        yield from self._run(self._in_turn(waiting, reached))

    def _in_turn(self, methods: list[Method], reached: dict[str, list[int]]) -> Iterator[Job]:
        """The methods alternate, so that a drift in the machine's speed does not pass for a difference between them."""
        plan = self._plan
        for clip, bitrates in reached.items():
            curves = ([plan.job(clip, method, at) for at in plan.points(method, bitrates)] for method in methods)
            yield from (job for turn in zip_longest(*curves) for job in turn if job)

    def _run(self, jobs: Iterable[Job]) -> Generator[Run, None, None]:
        elsewhere = []
        for job in jobs:
            if self._folder:  # only now is its bitrate known, and with it the name
                self._folder.require([folder.stream_name(self._plan, job)])
            kept = self._store.get(self._key(job))
            if kept and (not self._streams or self._streams.find(kept["provenance"]["stream_sha256"])):
                yield self._as_run(job, kept, reused=True)
            elif job.has_objects or (self._jobs == 1 and not self._scheduler):
                yield self._keep(job, measure(job))
            else:
                elsewhere.append(job)
        function = partial(run_alone, measure_or_fail) if self._scheduler else measure_or_fail
        with closing(run_all(function, elsewhere, self._jobs, self._scheduler)) as finished:
            for job, result in finished:
                if isinstance(result, Lost):
                    raise Error(f"cannot run {job.method.name} on {job.clip}: {result.reason}")
                if isinstance(result, Error):
                    raise result
                yield self._keep(job, result)

    def _keep(self, job: Job, measured: Measurement) -> Run:
        if self._streams:
            self._streams.put(measured["provenance"]["stream_sha256"], measured.pop("data"))
        self._store.put(self._key(job), measured)
        return self._as_run(job, measured, reused=False)

    def _key(self, job: Job) -> object:
        return None if job.has_objects else self._plan.recipe(job.clip, job)

    def _as_run(self, job: Job, measured: Measurement, reused: bool) -> Run:
        method, provenance = job.method, self._plan.recipe(job.clip, job) | measured["provenance"]
        fields: Measurement = measured | {"warnings": tuple(measured["warnings"]), "provenance": provenance}
        if self._folder:
            provenance["stream"] = folder.stream_name(self._plan, job)
            fields["stream"] = self._folder.path / provenance["stream"]
        return Run(clip=job.clip, method=method.name, mode=method.mode, setting=job.setting, reused=reused, **fields)


def _shot_changes(plan: Plan, clip: str, store: Store) -> list[list[int]]:
    """The start and end of each transition."""
    if (found := store.get(plan.recipe(clip))) is None:
        labels = analyze(plan.clips[clip], analysis=Analysis(detect=("shots",)), input_options=plan.options)
        found = [[transition.start, transition.end] for transition in labels.transitions]
        store.put(plan.recipe(clip), found)
    return list(found)
