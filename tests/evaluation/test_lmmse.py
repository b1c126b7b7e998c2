"""The linear MMSE estimator that knows the channel's covariance."""

import csv
from pathlib import Path

import numpy as np
import reference
from gnuradio import hybridce
from gnuradio.hybridce.evaluation.bounds import Genie


def test_the_lmmse_is_the_wiener_filter_of_the_full_covariance(link, paths, rng):
    columns = paths.u_rx, paths.u_tx, paths.delay, paths.gain
    each = [
        reference.channel(link, hybridce.Paths(*row), unit_power=False)
        for row in zip(*columns, strict=True)
    ]
    atoms = np.stack([reference.pilots(link, h, 0, rng).ravel() for h in each], axis=1)
    noise_var, pilots = 5.0, reference.pilots(link, sum(each), 5.0, rng)
    covariance, size = atoms @ atoms.conj().T, pilots[0].size
    for frame, w in enumerate(link.codebook.combiners):
        block = slice(frame * size, (frame + 1) * size)
        covariance[block, block] += noise_var * np.kron(w.conj().T @ w, np.eye(pilots.shape[2]))
    expected = np.tensordot(atoms.conj().T @ np.linalg.solve(covariance, pilots.ravel()), each, 1)
    assert reference.nmse_db([Genie(link, paths).lmmse(pilots, noise_var)], expected) < -60


def test_the_remainder_lies_between_paths_and_the_lmmse(command):
    command("evaluate", "--rays", "cdl-a", "--only", "clusters", "--trials", 2, "--jobs", 1)
    rows = csv.DictReader(Path("hybridce-results/clusters.csv").read_text().splitlines())
    found = {row["curve"]: float(row["nmse_db"]) for row in rows if row["snr_db"] == "5"}
    assert found["LMMSE, true covariance"] < found["gridless"] < found["gridless, no remainder"] - 1
