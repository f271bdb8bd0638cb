"""Reference transitions to score a detector against."""

from dataclasses import dataclass, field

from mbclass.files.jsonfile import Node, read_json
from mbclass.files.staging import StrPath
from mbclass.labels.reading import check_version, parse_fields, parse_transition
from mbclass.model.events import Transition


@dataclass(frozen=True, slots=True)
class Truth:
    frames: int | None
    transitions: list[Transition]
    """Those that a detector must find."""
    optional: list[Transition] = field(default_factory=list)
    """Those that count neither way."""


def load_truth(path: StrPath) -> Truth:
    """Read a truth file, or a labels file as one."""
    root = read_json(path, "truth file")
    if isinstance(root.get("frames").value, dict) or root.get("format").value is not None:
        frames = parse_fields(root)["video"].frames
    else:
        check_version(root.get("version").unless_null(Node.integer) or 1, root)
        frames = root.get("frames").unless_null(Node.integer)
    truth = Truth(frames, [])
    for node in root["transitions"].items():
        group = truth.optional if node.get("optional").unless_null(Node.flag) else truth.transitions
        group.append(parse_transition(node, frames))
    return truth
