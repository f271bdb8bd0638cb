"""What `encode` and `analyze` do besides their main work."""

from collections.abc import Callable
from dataclasses import dataclass

from mbclass.api.files import OnFrame
from mbclass.engine.labeller import OnEvent
from mbclass.files.staging import StrPath
from mbclass.media.options import InputOptions
from mbclass.media.source import Source
from mbclass.media.source.file_feed import FileFeed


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
    on_live: Callable[[Callable[[], object]], object] | None = None
    """Once a live input is open, this gets a function that ends it from any thread. The job then finishes as usual."""

    @property
    def forgets(self) -> bool:
        return self.summary_only and self.labels is None

    def opened(self, source: Source) -> None:
        if self.on_live and source.feed.is_live and isinstance(source.feed, FileFeed):
            self.on_live(source.stop)
