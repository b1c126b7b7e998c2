"""A start for the calibration fit that holds for errors of any size, from one sweep."""

import numpy as np

# Random starts, and iterations of the alternating fit from each.
_STARTS, _ITERATIONS = 20, 8
# Cells for each frame, in the search over the carrier frequency offset (CFO).
_CFO_OVERSAMPLING = 4
# As a share of the Gram matrix's mean diagonal.
_RIDGE = 1e-6


def guess_receiver(
    arrival: np.ndarray, response: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The gains of elements and chains. `arrival` is (M, Nr, Lr), and `response` (M, Lr).

    Within a frame, what was sent is one factor. The receiver alone sets the chains' ratios.
    """
    _, size, count = arrival.shape
    if count == 1:
        return np.exp(2j * np.pi * rng.random(size)), np.ones(1)
    guesses = []
    for chains in np.exp(2j * np.pi * rng.random((_STARTS, count))):
        for _ in range(_ITERATIONS):
            elements, share = _most_parallel((arrival * chains).transpose(0, 2, 1), response)
            gains, _ = _most_parallel((elements @ arrival)[..., None] * np.eye(count), response)
            # A free magnitude would let one chain stand in for all.
            chains = np.exp(1j * np.angle(gains))
        guesses.append((share, elements, chains))
    return max(guesses, key=lambda guess: guess[0])[1:]


def guess_transmitter(
    departure: np.ndarray, rx: np.ndarray, response: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same from `departure`, (M, Nt, Lt), given the receiver's response `rx`, (M, Lr).

    With one unknown for each element on each chain, only the CFO is not linear.
    """
    frames, size, count = departure.shape
    weight = np.linalg.norm(rx, axis=1) + 1e-30
    sent = np.sum(rx.conj() * response, axis=1) / weight
    design = departure.reshape(frames, -1) * weight[:, None]
    cfo_cells = _CFO_OVERSAMPLING * frames
    correlations = np.fft.fft(design.conj() * sent[:, None], cfo_cells, axis=0).T
    gains = np.linalg.solve(ridged_gram(design), correlations)
    best = np.sum(gains.conj() * correlations, axis=0).real.argmax()
    products = gains[:, best].reshape(size, count)
    chains = np.exp(1j * np.angle(np.linalg.svd(products)[2][0]))
    return products @ chains.conj(), chains


def _most_parallel(design: np.ndarray, response: np.ndarray) -> tuple[np.ndarray, float]:
    """The x that best turns each frame's `design @ x` along its response, and how well."""
    along = np.einsum("ml,mln->mn", response.conj(), design)
    whole = design * np.linalg.norm(response, axis=1)[:, None, None]
    root = (
        np.linalg.inv(np.linalg.cholesky(ridged_gram(whole.reshape(-1, design.shape[2])))).conj().T
    )
    shares, vectors = np.linalg.eigh(ridged_gram(along @ root))
    return root @ vectors[:, -1], float(shares[-1])


def ridged_gram(design: np.ndarray, ridge: float = _RIDGE) -> np.ndarray:
    gram = design.conj().T @ design
    return gram + (ridge * np.trace(gram).real / len(gram) + 1e-300) * np.eye(len(gram))
