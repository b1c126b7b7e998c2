# The types of the C++ kernel's module, which bindings/ defines. tests/kernel/test_stub.py compares
# the two. Arrays are converted to the kernel's precision on the way in.

from collections.abc import Callable, Sequence
from enum import Enum
from typing import Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

_Array: TypeAlias = np.ndarray
_Grid: TypeAlias = Sequence[int]
# The channel, and what else was found.
_Result: TypeAlias = tuple[_Array, Native.SweepFit]

class _Response(Protocol):
    size: int
    shape: tuple[int, int]
    weights: _Array | None
    bounds: _Array | None
    spacing: _Array | None

class Native:
    """The module that `kernel.native()` returns."""

    @staticmethod
    def supported_builds() -> list[str]: ...
    @staticmethod
    def operation_count() -> float: ...

    class Deadline:
        def __init__(self, clock: Callable[[], float] | None = None) -> None: ...
        def start(self, seconds: float, /) -> None: ...
        def postpone(self, seconds: float, /) -> None: ...
        def end(self) -> None: ...
        def cuts(self, seconds: float = 0) -> bool: ...
        def has_cut(self) -> bool: ...
        def seconds_left(self) -> float: ...

    class Setting:
        name: str
        unit: str
        meaning: str
        tuned_on: str
        standard: float
        off: float | None
        is_count: bool
        value: float

    @staticmethod
    def settings() -> list[Setting]: ...

    # The link

    class Band:
        def __init__(
            self,
            bins: Sequence[int],
            fft_size: int,
            taps: int,
            rolloff: float | None,
            weights: Sequence[float] = ...,
        ) -> None: ...

    class Sensing:
        apertures: list[float]
        def __init__(
            self, rx: _Response, tx: _Response, whitener: _Array, beams: _Array, sent: _Array, /
        ) -> None: ...
        def is_steered(self) -> bool: ...
        def whiten(self, pilots: _Array, /) -> _Array: ...

    # Results

    class SweepFit:
        angles: _Array
        powers: _Array
        @property
        def ids(self) -> _Array: ...
        @ids.setter
        def ids(self, ids: Sequence[int]) -> None: ...
        remainder: Native.Remainder | None
        frame_phases: _Array
        frame_delays: _Array
        noise_var: float
        residual: float
        scatter: float
        predicted_nmse: float
        coverage: float
        array_error: float
        error_share: float
        misfit: float
        misfit_outside_window: float
        misfit_phase: float
        misfit_off_path: float
        unseen: float
        capped: bool
        suspect: bool
        poor_fit: bool
        def records(self, picks: _Array, scales: _Array, shifts: _Array, /) -> _Array: ...

    @staticmethod
    def record_columns() -> list[str]: ...

    class Remainder:
        band: _Array
        elements: _Array
        map: _Array
        problem: Native.FieldProblem
        clusters: list[Native.Cluster]

    class Cluster:
        angles: list[float]
        angle_spreads: list[float]
        delay: float
        delay_spread: float
        power: float

    class FieldProblem:
        data: _Array
        responses: _Array
        norms: _Array
        gathering: _Array
        paths: _Array
        delays: _Array
        beam: list[float]
        noise: float
        level: float
        crosstalk: float
        faint: bool

    # The paper's methods

    class CorrelationImages:
        def __init__(
            self, sensing: Native.Sensing, grid: _Grid, band: Native.Band, strongest: int, /
        ) -> None: ...
        def compute(self, white: _Array, /) -> tuple[_Array, _Array, _Array]: ...

    class SwOmp:
        def __init__(
            self,
            sensing: Native.Sensing,
            grid: _Grid,
            band: Native.Band,
            max_paths: int,
            as_published: bool,
            deadline: Native.Deadline,
            /,
        ) -> None: ...
        def estimate(self, white: _Array, noise_var: float | None, /) -> _Result: ...

    class RankedPursuit:
        def __init__(
            self,
            sensing: Native.Sensing,
            grid: _Grid,
            band: Native.Band,
            max_paths: int,
            as_published: bool,
            fine_grid: _Grid,
            strongest: int,
            shortlist: int,
            deadline: Native.Deadline,
            /,
        ) -> None: ...
        def estimate(
            self, white: _Array, scores: _Array, noise_var: float | None, /
        ) -> _Result: ...

    # The gridless methods

    class Frames(Enum):
        steady = ...
        drifting = ...
        independent = ...

    class Prior:
        class Kind(Enum):
            smoothing = ...
            network = ...
            given = ...
            posed = ...

        def __init__(self, kind: Kind, values: ArrayLike, keeps_map: bool, /) -> None: ...

    class Gridless:
        def __init__(
            self,
            sensing: Native.Sensing,
            band: Native.Band,
            max_paths: int,
            track: bool,
            frames: Native.Frames,
            doppler: bool,
            remainder: bool,
            array_errors: bool,
            deadline: Native.Deadline,
            /,
        ) -> None: ...
        def estimate(
            self, white: _Array, noise_var: float | None, powers: Native.SweepFit | None = None
        ) -> _Result: ...
        def set_prior(self, prior: Native.Prior, /) -> None: ...
        def stage_times(self) -> dict[str, float]: ...

    class PowerEstimator:
        def __init__(
            self,
            sensing: Native.Sensing,
            band: Native.Band,
            max_paths: int,
            interfering: bool,
            array_errors: bool,
            overlapping: bool,
            deadline: Native.Deadline,
            /,
        ) -> None: ...
        def estimate(
            self, white: _Array, noise_var: float | None, highest: _Array | None = None
        ) -> _Result: ...

    # The choice of a beam

    class BeamPosterior:
        def __init__(
            self,
            rx: _Response,
            tx: _Response,
            rx_beams: _Array,
            tx_beams: _Array,
            rx_of: _Array,
            tx_of: _Array,
            frames: int,
            chains: int,
            table: _Array,
            table_gains: _Array,
            /,
        ) -> None: ...
        def set_history(self, powers: _Array, /) -> None: ...
        def update(
            self,
            magnitudes: _Array,
            floor: float,
            ceiling: float,
            phasors: _Array | None = None,
            fit_powers: _Array | None = None,
            fit_phasors: _Array | None = None,
            pedestal: float = 0,
            paths: int = 0,
            unknowns: int = 0,
            trusted: bool = False,
        ) -> tuple[int, float, float, _Array]: ...
        def information(self) -> _Array: ...
        def carry_over(self) -> None: ...

    # Streams of samples

    RESAMPLER_REACH: int
    @staticmethod
    def resample(samples: _Array, times: _Array, /) -> _Array: ...
    @staticmethod
    def project_rows(rows: _Array, basis: _Array, /) -> _Array: ...
    @staticmethod
    def subtract_shapes(rows: _Array, weights: _Array, basis: _Array, /) -> _Array: ...

    class ChirpDetector:
        def __init__(self, spectrum: _Array, chains: int, periods: int, /) -> None: ...
        def scan(self, ports: Sequence[_Array], hop: int, /) -> tuple[int, bool]: ...

    class Propagation:
        def __init__(
            self, departure: _Array, pulses: _Array, arrival: _Array, doppler: _Array, /
        ) -> None: ...
        def run(
            self, samples: _Array, tx_beams: _Array, rx_beams: _Array, time: int, /
        ) -> _Array: ...

    # Submodules, for the tests

    class parts:
        class PathModel:
            def __init__(
                self, sensing: Native.Sensing, band: Native.Band, doppler: bool, /
            ) -> None: ...
            def parameters(self) -> list[str]: ...
            def pilots(self, unknowns: _Array, /) -> _Array: ...
            def normal_equations(
                self, unknowns: _Array, pilots: _Array, /
            ) -> tuple[_Array, _Array]: ...
            def drift_step(
                self, unknowns: _Array, pilots: _Array, step_variance: float, noise: float, /
            ) -> tuple[_Array, float, float, _Array]: ...

        @staticmethod
        def power_model(
            sensing: Native.Sensing, unknowns: _Array, pedestal: float, /
        ) -> tuple[_Array, _Array]: ...

        class Kind(Enum):
            parameter = ...
            magnitude = ...
            phase = ...

        @staticmethod
        def motion_models(kind: Kind, /) -> list[list[float]]: ...

        class FilterBank:
            def __init__(
                self, kind: Native.parts.Kind, value: float, variance: float, /
            ) -> None: ...
            def weigh(self, value: float, precision: float, /) -> tuple[float, list[float]]: ...
            def advance(self, value: float, precision: float, /) -> None: ...

    class numeric:
        class Op(Enum):
            plain = ...
            conjugate = ...
            transpose = ...
            adjoint = ...

        @staticmethod
        def product(left: _Array, op: Op, right: _Array, base: _Array, sign: int, /) -> _Array: ...
        @staticmethod
        def inner(left: _Array, right: _Array, /) -> _Array: ...
        @staticmethod
        def to_angles(elements: _Array, cells: int, /) -> _Array: ...
        @staticmethod
        def to_elements(cells: _Array, elements: Sequence[int], /) -> _Array: ...
        @staticmethod
        def solve(matrix: _Array, values: Sequence[float], /) -> tuple[_Array, _Array]: ...
