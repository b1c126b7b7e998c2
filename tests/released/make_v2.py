"""Writes the files of v2 with the installed package."""

import os
from pathlib import Path

import numpy as np
from gnuradio import gr, hybridce
from gnuradio.hybridce.cli import main

from .scene_v2 import ANALOG, PATH, patterns, samples, steered_link, wide_link
from .surface import save_examples_and_surface

os.chdir(Path(__file__).resolve().parent / "v2")

faults = hybridce.Impairments(**ANALOG)
errors = faults.errors(steered_link())
hybridce.save_calibration("calibration.npz", errors)
hybridce.save_link("link.npz", wide_link(calibration=errors))
for name in ("patterns.npz", "patterns.csv"):
    hybridce.save_patterns(name, patterns())

for kind in ("pilots", "powers"):
    options = {"impairments": faults, "powers": kind == "powers", "missing": 0.1}
    measurement, _ = hybridce.simulate(steered_link(calibration=errors), PATH, 25, 2, **options)
    for suffix in ("npz", "mat"):
        hybridce.save_measurement(f"{kind}.{suffix}", measurement)
estimating = "estimate powers.npz --predict link.npz --output estimates.npz"
main(estimating.split())

link, graph = wide_link(), gr.top_block()
radio = hybridce.Impairments(start_delay=300, carrier_offset=500)
graph.connect(
    hybridce.training_sequencer(link, 1),
    hybridce.hybrid_channel(link, PATH, 20, impairments=radio),
    hybridce.recorder(link, "take", overwrite=True),
)
graph.run()

training = "train --architecture prior --images 60 --epochs 2 --seed 4 --output prior.safetensors"
main(training.split())
np.savez_compressed("samples.npz", **samples())
save_examples_and_surface()
