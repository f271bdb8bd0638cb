"""What the overlay and the report draw, and in which colours. Light to import, since `--help` reads it."""

from collections.abc import Collection

from mbclass.settings import check_choice, check_number

LAYERS = ("classes", "vectors", "foreground")
VECTOR_SCALE = 2.0

# Okabe and Ito's colours, which stay apart for colour-blind readers. Further classes go round again.
CLASS_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#56b4e9", "#d55e00")
FOREGROUND_COLOUR = "#ff3fd4"


def checked_layers(layers: Collection[str], vector_scale: float) -> tuple[str, ...]:
    names = (layers,) if isinstance(layers, str) else tuple(layers)
    for name in names:
        check_choice("a layer", name, LAYERS)
    check_number("the vector scale", vector_scale, 0, 100)
    return names
