"""An encode that the caller drives, one decision at a time."""

import contextvars
import os
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from queue import SimpleQueue
from typing import Any, Self

from mbclass.api.exclusive import Exclusive
from mbclass.api.running import run
from mbclass.control.controller import Decision, RateController, Setup
from mbclass.control.frames import UpcomingFrame
from mbclass.engine.labeller import OnEvent
from mbclass.engine.pipeline import Pipeline, Rendition
from mbclass.errors import Error, UsageError
from mbclass.labels import Labels
from mbclass.media.io.inputs import VideoInput, path_of
from mbclass.media.options import InputOptions
from mbclass.media.source import Source, open_source
from mbclass.model.frame import Frame
from mbclass.records.x264 import WantedType
from mbclass.settings import Analysis, Coding, X264Options, as_analysis, refuse_fast


class Episode:
    """Look at `upcoming`, `step` with a decision, and get the finished frames. It writes no file.

    The same decisions give the same stream as a `RateController`, whose `pixels` and `lookahead` are keywords here.
    `source` and the other keywords are those of `mbclass.encode`.

    With `choose_types`, each frame comes up twice: first in display order with no `type`, for `step` to give it
    one, and later for its decision.

    The encode runs on a thread of its own, and only during a call. `on_event`, applications and an iterable `source`
    are called there. One call at a time; the last step, or any exception from a step, closes the episode.
    """

    setup: Setup
    """What a controller's `start` is given."""
    upcoming: UpcomingFrame | None
    """The frame that waits for its decision, in coding order. None once the episode has ended."""

    def __init__(
        self,
        source: VideoInput,
        *,
        pixels: bool = False,
        lookahead: int = 0,
        choose_types: bool = False,
        preset: str = "medium",
        crf: float | None = None,
        qp: int | None = None,
        bitrate: int | None = None,
        x264: X264Options = None,
        threads: int = 0,
        analysis: Analysis | bool = True,
        shot_keyframes: bool = True,
        input_options: InputOptions | None = None,
        on_event: OnEvent | None = None,
    ) -> None:
        refuse_fast(chosen := as_analysis(analysis))
        coding = Coding(
            preset=preset, crf=crf, qp=qp, bitrate=bitrate, x264=x264, threads=threads, shot_keyframes=shot_keyframes
        )
        if not isinstance(input_options, InputOptions | None):
            raise UsageError(f"input_options must be an mbclass.InputOptions, not {input_options!r}")
        self._caller = caller = Caller(bool(pixels), lookahead, bool(choose_types))
        self._exclusive, self._process = Exclusive("episode"), os.getpid()
        with ExitStack() as stack:
            opened = stack.enter_context(open_source(source, input_options or InputOptions(), threads=threads))
            self._pipeline = pipeline = Pipeline(
                opened.info,
                [Rendition(coding, caller)],
                chosen,
                on_event=on_event,
                is_live=opened.feed.is_live,
                notices=opened.notices,
                clip=path_of(source),
            )
            stack.enter_context(closing(pipeline))
            stack.enter_context(caller.encoding(opened, pipeline))
            # The thread knows nothing of this object, so one that is dropped unclosed is freed too.
            self._free = weakref.finalize(self, _in_process, self._process, stack.pop_all().close)
        self.setup = caller.setup
        self._resume(None)

    def step(self, decision: Decision | WantedType | None = None) -> list[Frame]:
        """Code `upcoming` so, and go on to the next. None leaves it to x264.

        Returns the frames that were finished meanwhile, in coding order. With one thread, that is the frame itself.
        With frame threads they come later, and the last step returns all the rest.
        """
        with self._exclusive:
            if self.upcoming is None:
                raise UsageError("the episode has ended, and takes no more decisions")
            return self._resume(decision)

    @property
    def labels(self) -> Labels | None:
        """A copy of what has been found so far, complete after the last step. None when no application is on."""
        return self._pipeline.labels()

    def close(self) -> None:
        """Free the encoder and the input, wherever they are. Frames already returned stay valid."""
        with self._exclusive:
            self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        place = "ended" if self.upcoming is None else f"at frame {self.upcoming.index}"
        return f"<Episode {self.setup.width}x{self.setup.height}, {place}>"

    def _resume(self, answer: object) -> list[Frame]:
        self.upcoming = None
        try:
            if os.getpid() != self._process:
                raise Error("an episode cannot be used in a forked process")
            finished, self.upcoming = self._caller.answer(answer)
        finally:
            if self.upcoming is None:
                self._close()
        return finished

    def _close(self) -> None:
        self.upcoming = None
        self._free()


class Caller(RateController):
    """Stands for whoever steps. x264 asks from within its own call, so the encode waits there on a second thread."""

    def __init__(self, pixels: bool, lookahead: int, chooses_types: bool) -> None:
        self.pixels, self.lookahead, self._chooses_types = pixels, lookahead, chooses_types
        self._questions: SimpleQueue[UpcomingFrame | BaseException | None] = SimpleQueue()
        self._answers: SimpleQueue[Any] = SimpleQueue()
        self._finished: list[Frame] = []
        self._has_left = False

    def start(self, setup: Setup) -> None:
        self.setup = setup

    def wants_type(self, frame: UpcomingFrame) -> Any:
        return self._ask(frame) if self._chooses_types else None

    def plan(self, frame: UpcomingFrame) -> Any:
        return self._ask(frame)

    @contextmanager
    def encoding(self, source: Source, pipeline: Pipeline) -> Iterator[None]:
        """It begins with the first answer."""
        arguments = (self._encode, source, pipeline)
        thread = threading.Thread(None, contextvars.copy_context().run, "mbclass-episode", arguments, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._has_left = True
            self._answers.put(None)
            source.stop()
            thread.join()

    def answer(self, answer: object) -> tuple[list[Frame], UpcomingFrame | None]:
        """Wait for the next question or the end."""
        self._answers.put(answer)
        if isinstance(question := self._questions.get(), BaseException):
            raise question
        finished, self._finished = self._finished, []
        return finished, question

    def _ask(self, frame: UpcomingFrame) -> Any:
        self._questions.put(frame)
        return self._wait()

    def _wait(self) -> Any:
        answer = self._answers.get()
        if self._has_left:
            raise _Left
        return answer

    def _encode(self, source: Source, pipeline: Pipeline) -> None:
        try:
            self._wait()
            for _, frame in run(pipeline, source):
                self._finished.append(frame)
        except _Left:
            pass
        except BaseException as error:
            self._questions.put(error)
        else:
            self._questions.put(None)


class _Left(BaseException):
    """Unwinds the encode's thread."""


def _in_process(process: int, close: Callable[[], None]) -> None:
    """After a fork, the threads and the input are the parent's."""
    if os.getpid() == process:
        close()
