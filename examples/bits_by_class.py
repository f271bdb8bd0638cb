"""Where do the bits go? Reads the records that `mbclass encode --macroblocks` wrote."""

import sys

import numpy as np

records = np.load(sys.argv[1], mmap_mode="r")  # (frames, rows, columns)
for number in (1, 2, 3):
    chosen = records["mb_class"] == number
    share = records["bits"][chosen].sum() / records["bits"].sum()
    print(f"Class {number}: {chosen.mean():.0%} of the macroblocks, {share:.0%} of the bits")
print("median vector in frame 75:", np.median(records["mv"][75], axis=(0, 1)) / 4, "pixels")
