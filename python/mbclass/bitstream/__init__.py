"""Macroblock records, classes (Eq. 2) and labels from video that is already H.264, without encoding it again."""
