"""Writing a video with the overlay drawn on every frame."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import closing

from mbclass.api.running import replay
from mbclass.files.staging import StrPath, staged
from mbclass.media.filter.rgb import RgbConverter
from mbclass.media.io.inputs import protect_input
from mbclass.media.mux.muxing import check_output, open_writer
from mbclass.media.options import InputOptions
from mbclass.media.source import open_source
from mbclass.model.frame import Frame, Observed
from mbclass.model.picture import Picture
from mbclass.overlay.drawing import paint
from mbclass.records.x264 import X264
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
    progress: bool = False,
) -> None:
    """Write `video` again with its classes, vectors and foreground mask drawn on, keeping its timing and audio.

    What is drawn is what `analyze` sees under `preset`: the scout's grid, or under "paper" the full-size one.
    """
    layers = checked_layers(layers, vector_scale)
    coding = Coding(preset=preset, threads=threads)
    analysis = Analysis(detect=("motion",) if "foreground" in layers else ())
    check_output(output)
    protect_input(video, [output])
    with (
        staged(output) as scratch,
        open_source(video, input_options or InputOptions(), threads=threads, side_streams=True) as source,
        closing(X264(source.info, Coding(preset="veryfast", crf=_CRF, threads=threads), None)) as encoder,
        open_writer(scratch, output, source, encoder.stream) as writer,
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

        for coded in _encode(encoder, map(drawn, frames)):
            writer.write(coded.data, coded.pts, coded.dts, coded.keyframe)


def _encode(encoder: X264, pictures: Iterable[Picture]) -> Iterator[Frame]:
    yield from filter(None, map(encoder.push, pictures))
    yield from encoder.drain()
