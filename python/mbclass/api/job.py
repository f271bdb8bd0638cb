"""What `encode` and `analyze` do besides their main work."""

from dataclasses import dataclass

from mbclass.api.files import OnFrame
from mbclass.engine.labeller import OnEvent
from mbclass.files.staging import StrPath
from mbclass.media.options import InputOptions


@dataclass(frozen=True, kw_only=True)
class Job:
    """The keywords of `mbclass.encode`, and then what only the commands ask for."""

    labels: StrPath | None = None
    macroblocks: StrPath | None = None
    events: StrPath | None = None
    input_options: InputOptions | None = None
    on_frame: OnFrame | None = None
    on_event: OnEvent | None = None
    progress: bool = False
    summary_only: bool = False
    """The labels that are returned need nothing for each frame."""

    @property
    def forgets(self) -> bool:
        return self.summary_only and self.labels is None
