"""Rate control as a Gymnasium environment. It needs the `gym` extra."""

import os
from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from typing import Any

import numpy as np

from mbclass.api.episode import Episode
from mbclass.control import Decision, RateController, Setup, UpcomingFrame
from mbclass.errors import UsageError
from mbclass.media.io.inputs import VideoInput
from mbclass.model.frame import Frame

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError("mbclass.gym needs Gymnasium: pip install gymnasium", name=error.name) from None

__all__ = ["Policy", "RateControlEnv", "Task"]

_DEFAULTS: dict[str, Any] = {"preset": "paper", "threads": 1, "analysis": False}
_LARGEST_OFFSET = 10
_USUAL_QP = 28


class Task:
    """What an agent sees, what its actions mean, and what it earns. Override any part, with its space.

    `finished` holds the frames that were finished since the last action: with one thread, the frame it decided on.
    """

    observation_space: gymnasium.Space[Any] = gymnasium.spaces.Box(0, 1, (9,), np.float32)
    action_space: gymnasium.Space[Any] = gymnasium.spaces.Box(-1, 1, (1,), np.float32)
    pixels: bool = False
    """As a controller's."""
    lookahead: int = 0
    """As a controller's."""
    setup: Setup

    def start(self, setup: Setup) -> None:
        """Called before each clip. Reset any state here, and call this one too."""
        self.setup = setup
        self._latest = [0.0, 0.0, 0.0]

    def observe(self, upcoming: UpcomingFrame, finished: Sequence[Frame]) -> Any:
        """Nine numbers from 0 to 1.

        Whether the frame is I, is B and is referenced; its shares of Class 1, 2 and 3; and the latest finished
        frame's QP / 51, PSNR / 100 and bits a pixel up to 1, which are 0 until there is one.
        """
        for frame in finished[-1:]:
            self._latest = [(frame.qp or 0) / 51, (frame.psnr or 0) / 100, self._bits_a_pixel(frame)]
        kind = [upcoming.type == "I", upcoming.type == "B", upcoming.referenced]
        shares = [np.mean(upcoming.classes == number) for number in (1, 2, 3)]
        return np.array([*kind, *shares, *self._latest], np.float32).clip(0, 1)

    def decide(self, upcoming: UpcomingFrame, action: Any) -> Decision | None:
        """One number from -1 to 1 adds -10 to 10 to the QP that x264 would choose. A larger one counts as 1."""
        if np.size(action) != 1:
            raise UsageError(f"the action must be one number, not an array of shape {np.shape(action)}")
        return Decision(offsets=np.full(self.setup.grid, _LARGEST_OFFSET * np.clip(np.ravel(action), -1, 1)))

    def reward(self, finished: Sequence[Frame]) -> float:
        """Less each frame's cost in bits a pixel: R + D / λ, for the mean squared luma error D.

        λ is H.264's usual 0.85 · 2^((QP - 12) / 3), at the encode's `qp` or `crf`, or else at 28.
        """
        weight = 0.85 * 2 ** (((self.setup.qp or self.setup.crf or _USUAL_QP) - 12) / 3)
        errors = (255**2 / 10 ** (frame.psnr / 10) for frame in finished if frame.psnr is not None)
        return -float(sum(map(self._bits_a_pixel, finished)) + sum(errors) / weight)

    def _bits_a_pixel(self, frame: Frame) -> float:
        return frame.bits / (self.setup.width * self.setup.height)


class RateControlEnv(gymnasium.Env[Any, Any]):
    """An episode is one of the `clips`, drawn at random, and a step is one frame's decision.

    `reset(options={"clip": path})` names the clip instead. A step's `info` has the finished frames' `bits`.
    `task` is copied. The other keywords are `Episode`'s, with the defaults `preset="paper"`, `threads=1` and
    `analysis=False`. Its id for `gymnasium.make` and `make_vec` is "mbclass.gym:mbclass/RateControl-v0".
    """

    episode: Episode | None = None
    """The one in progress."""

    def __init__(self, clips: VideoInput | Iterable[VideoInput], task: Task | None = None, **settings: Any) -> None:
        self._clips: list[Any] = [clips] if isinstance(clips, str | bytes | os.PathLike) else list(clips)
        if not self._clips:
            raise UsageError("the environment needs at least one clip")
        if "choose_types" in settings:
            raise UsageError("the environment's actions are decisions; to choose types, step an Episode")
        self.task = task = _own(task)
        self.observation_space, self.action_space = deepcopy((task.observation_space, task.action_space))
        self._settings: dict[str, Any] = _DEFAULTS | {"pixels": task.pixels, "lookahead": task.lookahead} | settings

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        self.close()
        drawn = self._clips[self.np_random.integers(len(self._clips))]
        self.episode = episode = Episode((options or {}).get("clip", drawn), **self._settings)
        assert episode.upcoming is not None  # an input without frames is refused
        self.task.start(episode.setup)
        self._observation = self.task.observe(episode.upcoming, [])
        return deepcopy(self._observation), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """The last step has no frame to observe, and repeats the observation before."""
        episode = self.episode
        if episode is None or episode.upcoming is None:
            raise gymnasium.error.ResetNeeded("no episode is in progress: call reset")
        finished = episode.step(self.task.decide(episode.upcoming, action))
        reward, has_ended = self.task.reward(finished), True
        if upcoming := episode.upcoming:
            self._observation, has_ended = self.task.observe(upcoming, finished), False
        return deepcopy(self._observation), reward, has_ended, False, {"bits": sum(frame.bits for frame in finished)}

    def close(self) -> None:
        if self.episode:
            self.episode.close()


class Policy(RateController):
    """A controller that takes the actions of `act`, a function of the `task`'s observations."""

    def __init__(self, act: Callable[[Any], Any], task: Task | None = None) -> None:
        self._act, self._task = act, _own(task)
        self.pixels, self.lookahead = self._task.pixels, self._task.lookahead

    def start(self, setup: Setup) -> None:
        self._task.start(setup)
        self._finished: list[Frame] = []

    def plan(self, frame: UpcomingFrame) -> Decision | None:
        finished, self._finished = self._finished, []
        if frame.coding_index:
            self._task.reward(finished)  # it may keep state that the observation reads
        return self._task.decide(frame, self._act(self._task.observe(frame, finished)))

    def feedback(self, frame: Frame) -> None:
        self._finished.append(frame)


def _own(task: Task | None) -> Task:
    """A vector environment gives all its members the same arguments."""
    if not isinstance(task, Task | None):
        raise UsageError(f"task must be an instance of mbclass.gym.Task, not {task!r}")
    return deepcopy(task or Task())


gymnasium.register("mbclass/RateControl-v0", "mbclass.gym:RateControlEnv")
