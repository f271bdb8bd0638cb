"""Writing a video with the overlay drawn on every frame."""

from collections import deque
from collections.abc import Collection
from contextlib import closing
from dataclasses import replace

from mbclass.api.output import Destination, Outputs
from mbclass.api.recipe import recipe_of
from mbclass.api.running import replay, run
from mbclass.engine.pipeline import Pipeline, Rendition
from mbclass.errors import Notices
from mbclass.files.staging import StrPath, staged
from mbclass.labels import Labels
from mbclass.media.filter.rgb import RgbConverter
from mbclass.media.io.inputs import protect_input
from mbclass.media.mux.formats import format_of
from mbclass.media.options import InputOptions
from mbclass.media.scheduling import Scheduler
from mbclass.media.source import Source, open_source
from mbclass.model.frame import Observed
from mbclass.model.picture import Picture
from mbclass.overlay.drawing import paint
from mbclass.settings import LAYERS, VECTOR_SCALE, Analysis, Coding, checked_layers

_CRF = 18  # thin lines smear at the usual 23


def write_overlay(
    video: StrPath,
    output: StrPath,
    *,
    preset: str = "medium",
    layers: Collection[str] = LAYERS,
    vector_scale: float = VECTOR_SCALE,
    threads: int = 0,
    input_options: InputOptions | None = None,
    from_labels: Labels | StrPath | None = None,
    progress: bool = False,
) -> None:
    """Write `video` again with its classes, vectors and foreground mask drawn on, keeping its timing and audio.

    What is drawn is what `analyze` sees under `preset`: the scout's grid, or under "paper" the full-size one.
    HDR is tone-mapped first. `from_labels` gives the range, crop and filters that `input_options` leaves open.
    """
    layers = checked_layers(layers, vector_scale)
    coding = Coding(preset=preset, threads=threads)
    analysis = Analysis(detect=("motion",) if "foreground" in layers else ())
    format_of(output)
    protect_input(video, [output])
    options = input_options or InputOptions()
    if from_labels is not None:
        options = recipe_of(
            from_labels if isinstance(from_labels, Labels) else Labels.load(from_labels), options
        ).options
    with (
        staged(output) as scratch,
        open_source(video, replace(options, sdr=True), threads=threads, side_streams=True) as source,
        closing(_output_for(source, Destination(scratch, output), threads)) as stage,
        replay(source, coding, analysis, progress) as frames,
    ):
        info = source.info
        converter = RgbConverter(info.width, info.height, info.colour)

        def drawn(frame: Observed) -> Picture:
            assert frame.picture is not None
            canvas = converter.to_rgb(frame.picture)
            foreground = frame.motion.foreground if frame.motion else None
            paint(canvas, frame.macroblocks, foreground, frame.block_size, layers, vector_scale)
            return converter.to_picture(canvas, frame.picture.pts)

        deque(run(stage, map(drawn, frames)), maxlen=0)


def _output_for(source: Source, destination: Destination, threads: int) -> Outputs:
    rendition = Rendition(Coding(preset="veryfast", crf=_CRF, threads=threads))
    # x264's remarks on settings that the user did not choose are of no use.
    pipeline = Pipeline(source.info, [rendition], None, notices=Notices(shown=False))
    return Outputs(pipeline, [destination], Scheduler(source))
