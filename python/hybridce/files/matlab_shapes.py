"""Restores the axes of length 1 that MATLAB drops from the end of every array."""

import numpy as np


def restore_codebook(arrays: dict[str, np.ndarray]) -> None:
    """It also turns row vectors, which hold one value a frame, into columns."""
    if not {"precoders", "combiners", "symbols"} <= arrays.keys():
        return
    for key in ("precoders", "combiners"):
        arrays[key] = arrays[key].reshape(_padded(arrays[key].shape, 3))
    symbols, chains = arrays["symbols"], arrays["precoders"].shape[2]
    if symbols.size not in symbols.shape or not chains:
        return
    frames = symbols.size // chains
    if chains == 1 or symbols.size == chains:
        arrays["symbols"] = symbols.reshape(frames, chains)
    weights = [arrays[key].shape for key in ("precoders", "combiners")]
    if all(shape[0] == frames or shape == (1, frames, 1) for shape in weights):
        for key, shape in zip(("precoders", "combiners"), weights, strict=True):
            arrays[key] = arrays[key] if shape[0] == frames else arrays[key].reshape(frames, 1, 1)


def restore_pilots(pilots: np.ndarray, frame: tuple[int, ...], bins: int | None) -> np.ndarray:
    """`frame` is (M, Lr), and `bins` is K if the file states it. A wrong shape is left alone."""
    readings = {_padded(pilots.shape, 4), (1, *_padded(pilots.shape, 3))}
    fitting = [shape for shape in sorted(readings) if len(shape) == 4 and shape[1:3] == frame]
    if len(fitting) > 1:
        fitting = [shape for shape in fitting if shape[3] == bins] or fitting
    if len(fitting) > 1:
        raise ValueError(
            f"pilots of the shape {pilots.shape} may be one sweep of {fitting[0][3]} subcarriers, "
            f"or {fitting[1][0]} sweeps of one: add the key fft_size"
        )
    return pilots.reshape(fitting[0]) if fitting else pilots


def _padded(shape: tuple[int, ...], axes: int) -> tuple[int, ...]:
    return shape + (1,) * (axes - len(shape))
