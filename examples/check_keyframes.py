"""Count the shots that start on a keyframe, in each playlist given after the labels."""

import sys

import av

import mbclass

shots = mbclass.Labels.load(sys.argv[1]).shots
for playlist in sys.argv[2:]:
    with av.open(playlist) as container:
        frames = [(frame.height, frame.key_frame) for frame in container.decode(video=0)]
    found = sum(frames[shot.start][1] for shot in shots)
    print(f"{frames[0][0]}p: {found} of {len(shots)} shots start on a keyframe")
