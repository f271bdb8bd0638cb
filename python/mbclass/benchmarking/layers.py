"""The commands that differ from a plain encode by one layer each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from mbclass.benchmarking.timing import MBCLASS, Command
from mbclass.media.options import InputOptions
from mbclass.settings import Coding

BASELINE, NULL, EVERYTHING = "plain encode", "the same again", "everything, with a labels file"
SHOTS = "shot changes"


@dataclass(frozen=True, kw_only=True)
class Job:
    """The user's encode. Their code is named as on the command line."""

    source: str
    coding: Coding = field(default_factory=Coding)
    options: InputOptions = field(default_factory=InputOptions)
    controller: str | None = None
    shot_method: str | None = None
    applications: tuple[str, ...] = ()

    def layers(self, folder: Path) -> dict[str, Command]:
        """By name. They write into `folder`, and `EVERYTHING` writes labels.json there."""
        method = _flags({"shot_method": self.shot_method})
        controller = _flags({"controller": self.controller})
        layers = {
            BASELINE: ["--no-analysis"],
            NULL: ["--no-analysis"],
            "hook: records and classes": ["--detect=none"],
            SHOTS: ["--detect=shots", *method],
            "global motion and camera moves": ["--detect=motion"],
        }
        if self.coding.preset == "paper":  # on the scout they need both of the above, which is the last layer
            layers["discontinuities"] = ["--detect=discontinuities"]
        applications = {name: f"--application={name}" for name in self.applications}
        layers |= {f"application {name}": ["--detect=none", flag] for name, flag in applications.items()}
        if controller:
            layers[f"controller {self.controller}"] = ["--detect=none", *controller]
        layers[EVERYTHING] = [*method, *applications.values(), *controller, f"--labels={folder / 'labels.json'}"]
        return {name: self._encode(folder / f"{at}.264", flags) for at, (name, flags) in enumerate(layers.items())}

    def _encode(self, output: Path, flags: list[str]) -> Command:
        coding = self.coding
        shared = {"preset": coding.preset, "threads": coding.threads, "x264": coding.x264, **coding.rate_control}
        # Shot keyframes make the encode itself cheaper, which would hide the cost of finding them.
        flags = [*_flags(shared | self.options._given()), "--no-shot-keyframes", *flags]
        return (*MBCLASS, "encode", f"--output={output}", *flags, "--", self.source)


def _flags(values: Mapping[str, object]) -> list[str]:
    flags = {"--vf" if name == "filters" else f"--{name.replace('_', '-')}": value for name, value in values.items()}
    return [flag + _spelled(flag, value) for flag, value in flags.items() if value is not None]


def _spelled(flag: str, value: object) -> str:
    if isinstance(value, tuple):
        return "=" + ("x" if flag == "--size" else ",").join(map(str, value))
    return "" if value is True else f"={value:.9f}" if isinstance(value, float) else f"={value}"
