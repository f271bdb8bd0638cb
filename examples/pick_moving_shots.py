"""List each shot's camera moves, and say which shots a dataset of moving cameras would keep."""

import sys

import mbclass

labels = mbclass.Labels.load(sys.argv[1])
for shot in labels.shots:
    moves = [move.move for move in labels.camera if shot.start <= move.start < shot.end]
    verdict = "keep" if set(moves) - {"static", "shake"} else "drop"
    print(f"{verdict} {shot.start_time:.2f}-{shot.end_time:.2f} s: {', '.join(moves)}")
