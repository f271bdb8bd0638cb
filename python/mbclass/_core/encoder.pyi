from collections.abc import Callable, Sequence
from typing import Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

_Plane: TypeAlias = NDArray[np.uint8]
_Type: TypeAlias = Literal["I", "P", "B"]
_Plan: TypeAlias = tuple[int | None, NDArray[np.int8] | None, NDArray[np.int16] | None, int | None]
_Planner: TypeAlias = Callable[[int, int, _Type, bool], _Plan | None]
_Tally: TypeAlias = tuple[tuple[int, ...], tuple[int, ...], int, int, int]
Coded: TypeAlias = tuple[
    int,  # index
    int,  # coding index
    _Type,
    bool,  # keyframe
    int,  # pts
    int,  # dts
    bytes,
    float | None,  # luma PSNR
    tuple[float, float] | None,  # chroma PSNR
    float | None,  # SSIM
    _Plane | None,  # reconstruction
    NDArray[np.int32] | None,  # distortion
    NDArray[np.int32] | None,  # search work
    NDArray[np.void] | None,  # records
    _Tally,
]

class Effective(TypedDict):
    mode: Literal["qp", "crf", "bitrate"]
    qp: int
    crf: float
    bitrate: int
    qp_min: int
    qp_max: int
    vbv: bool
    max_rate: int
    buffer_size: int
    buffer_start: float
    second_pass: bool
    keyint: int
    b_frames: int
    threads: int
    intra_refresh: bool
    size: tuple[int, int]
    rate: tuple[int, int]
    options: dict[str, list[float]]

class Config:
    width: int
    height: int
    rate: tuple[int, int]
    time_base: tuple[int, int]
    variable_rate: bool
    colour: tuple[int, int, int]
    preset: str
    tune: str
    profile: str
    options: list[tuple[str, str]]
    hook: bool
    residual: bool
    block_vectors: bool
    search_work: bool
    steered: bool
    pixels: bool
    first_index: int
    def check(self) -> None: ...
    def set_thresholds(self, th1: int, th2: int, /) -> None: ...
    def set_field_order(self, top_first: bool, /) -> None: ...
    def set_qp_hook(self, function: int, data: int, /) -> None: ...

class Encoder:
    def __init__(self, config: Config, /) -> None: ...
    def encode(
        self,
        pictures: Sequence[tuple[_Plane, _Plane, _Plane, int]],
        type: Literal["IDR"] | _Type | None,
        plan: _Planner | None,
        /,
    ) -> list[Coded]: ...
    def drain(self, plan: _Planner | None, /) -> list[Coded]:
        """The next frame, or none once all are out."""
    def headers(self) -> bytes: ...
    def describe(self) -> Effective: ...
    def take_messages(self) -> list[str]: ...
    def close(self) -> None: ...

def option_values(key: str, text: str, /) -> dict[str, list[float]]: ...
def x264_version() -> str: ...
def cpu_features() -> list[str]: ...
