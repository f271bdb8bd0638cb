"""FFmpeg's `scdet` without the `ffmpeg` program. It takes a path and input options as JSON, and prints the cuts."""

import json
import sys
from collections.abc import Iterator

import av
import av.filter

from mbclass.media.options import InputOptions
from mbclass.media.source import open_source


def cuts(path: str, options: InputOptions) -> Iterator[int]:
    graph = None
    with open_source(path, options) as source:
        frame: av.VideoFrame
        # As decoded, since a conversion for x264 is no part of this pass.
        for index, frame in enumerate(source.converted(lambda frame, pts: frame)):  # type: ignore[arg-type,assignment,return-value]
            if graph is None:
                graph = av.filter.Graph()
                shape = {"width": frame.width, "height": frame.height, "format": frame.format}
                entry = graph.add_buffer(**shape, time_base=source.info.time_base)  # type: ignore[arg-type]
                graph.link_nodes(entry, graph.add("scdet"), graph.add("buffersink")).configure()
            graph.vpush(frame)
            if "lavfi.scd.time" in graph.vpull().metadata:
                yield index


if __name__ == "__main__":
    print(*cuts(sys.argv[1], InputOptions(**json.loads(sys.argv[2]))))
