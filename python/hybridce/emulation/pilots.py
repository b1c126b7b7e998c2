"""The arrays, the air and the radios, on pilots in place of samples."""

from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from ..model.channel.motion import amid_frames
from ..model.channel.paths import Paths, simulate_pilots
from ..model.channel.scene import Scene
from ..model.link import Link
from ..model.signal.ofdm import delay_response
from ..radio.modulation.waveform import Waveform
from .frame_offsets import FrameOffsets
from .front_end import Oscillator, Spurs
from .impairments import Impairments

_ON_PILOTS = (
    "carrier_offset",
    "clock_offset_ppm",
    "phase_noise",
    "element_",
    "chain_",
    "array_seed",
    "frame_",
    "coupling",
    "beam_",
    "filter_",
    "spurs",
)


def emulate_pilots(
    link: Link, scene: Scene, faults: Impairments, noise_var: float, seed: int
) -> Iterator[tuple[np.ndarray, Paths]]:
    """Endless sweeps (M, Lr, K), each with the paths amid its frames.

    Phases hold still within a frame, so the subcarriers do not leak into each other. A spur
    does leak, as the FFT spreads it.
    """
    for field in fields(Impairments):
        if not field.name.startswith(_ON_PILOTS) and getattr(faults, field.name) != field.default:
            raise ValueError(
                f"the impairment {field.name} acts on samples, so it needs hybrid_channel"
            )
    hardware, layout = link.replace(calibration=faults.errors(link)), link.layout
    # The middle of each FFT window, which ends its frame.
    ends = layout.first_frame + layout.frame * np.arange(1, link.frames + 1)
    times = ends - (link.fft_size + 1) / 2
    # The receiver finds each sweep anew, so the SFO adds up only within one.
    sfo = delay_response(link.subcarriers, link.fft_size, times * faults.clock_offset_ppm * 1e-6)
    oscillator, offsets = Oscillator(link, faults, seed), FrameOffsets(link, faults, seed)
    spurs, waveform = Spurs(link, faults), Waveform(link)
    windows = ends[:, None] + np.arange(-link.fft_size, 0)
    rng, start = np.random.default_rng([seed, 1]), 0
    while True:
        paths = scene.next_sweep(link.period_length)
        phasors, delay_phasors = offsets.draw()
        frames = (phasors * oscillator.phasors(start + times))[:, None] * delay_phasors * sfo.T
        pilots = simulate_pilots(hardware, paths, noise_var, rng, times)
        pilots *= frames[:, None].astype(np.complex64)
        if faults.spurs:
            pilots += waveform.demodulate(spurs.at(start + windows).swapaxes(0, 1))
        yield pilots, amid_frames(link, paths)
        start += link.period_length
