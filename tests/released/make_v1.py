"""Writes the files of v1 with the installed package."""

import os
from pathlib import Path

import numpy as np
import reference
from gnuradio import gr, hybridce
from gnuradio.hybridce.cli import main

from .scene_v1 import ERRORS, FAULTS, PATHS, samples, small_link
from .surface import save_examples_and_surface

os.chdir(Path(__file__).resolve().parent / "v1")

errors = hybridce.Impairments(**ERRORS).errors(small_link())
link = small_link(calibration=errors, preamble=True, guard_time=4e-6, sweep_period=0.01)
hybridce.save_link("link.npz", link)
hybridce.save_calibration("calibration.npz", errors)
hybridce.save_codebook("codebook.npz", link.codebook)
hybridce.save_codebook("codebook.csv", link.codebook, 3)

rng, truth = np.random.default_rng(1), reference.channel(link, PATHS)
hardware = link.replace(codebook=link.calibrated_codebook, calibration=None)
pilots = [reference.pilots(hardware, truth, noise_var, rng) for noise_var in (0.01, 0.02)]
for name in ("measurement.npz", "measurement.mat"):
    hybridce.save_measurement(name, hybridce.Measurement(link, pilots, [0.01, 0.02]))

graph, source = gr.top_block(), hybridce.training_sequencer(link, 1)
channel = hybridce.hybrid_channel(link, PATHS, 20, impairments=FAULTS)
recorder = hybridce.recorder(link, "take", overwrite=True)
for port in range(2):
    graph.connect((source, port), (channel, port), (recorder, port))
graph.run()

training = "train --images 200 --epochs 3 --batch-size 4 --seed 4 --output weights.safetensors"
main(training.split())
np.savez_compressed("samples.npz", **samples())
save_examples_and_surface()
