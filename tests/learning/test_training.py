from pathlib import Path

import pytest
import reference
from gnuradio import hybridce
from gnuradio.hybridce.files.weights import SHIPPED, load_weights
from gnuradio.hybridce.learning.training import Training
from gnuradio.hybridce.model.channel.scene import Scene

SHORT = "train --images 200 --epochs 3 --batch-size 4 --seed 4 --output"


def test_an_interrupted_run_resumes_to_the_same_model(command, monkeypatch, link, paths, rng):
    command(*SHORT.split(), "a.safetensors")
    tensors, metadata = load_weights("a.safetensors")
    again, epochs = metadata["command"].split()[1:], Training.epochs

    def interrupted(self, progress):
        yield next(epochs(self, progress))
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Training, "epochs", interrupted)
        assert "interrupted" in command(*again, fails=True)
    assert "other settings" in command(*again, "--seed", 5, fails=True)
    assert "after epoch 1" in command(*again)
    resumed, _ = load_weights("fast.safetensors")
    assert all((tensors[name] == resumed[name]).all() for name in tensors)
    assert len(list(Path().iterdir())) == 2
    truth = reference.channel(link, paths)
    found = hybridce.Estimator(link, "refined", model="a.safetensors").estimate(
        reference.pilots(link, truth, 0.1, rng)
    )
    assert reference.nmse_db(found.channel, truth) < -13


def test_the_papers_recipe_on_a_users_link_and_rays(command, link):
    hybridce.save_link("link.npz", link)
    Path("rays.txt").write_text("0 1e-8 -60 30 0 -20 0\n")
    arguments = "train --preset paper --link link.npz --rays rays.txt --images 8 --output p"
    output = command(*arguments.split(), "--epochs", 500, "--patience", 2)
    losses = [float(line.split()[-1]) for line in output.splitlines() if line.startswith("epoch")]
    assert losses.index(min(losses)) == len(losses) - 3
    assert "--learning-rate 0.01 --no-decay" in load_weights("p")[1]["command"]


def test_the_fast_network_beats_raw_ranking(rng):
    link = hybridce.Link()
    scene = Scene(link, hybridce.load_rays("test"), seed=8)
    truths = [reference.channel(link, scene.next_sweep()) for _ in range(60)]
    measurement = hybridce.Measurement(link, [reference.pilots(link, h, 10, rng) for h in truths])
    fast, raw = (
        hybridce.estimate(measurement, "refined", model=m).channel for m in ("fast", "raw")
    )
    assert reference.nmse_db(fast, truths) < reference.nmse_db(raw, truths) - 0.3


@pytest.mark.parametrize("model", SHIPPED)
def test_shipped_models_say_how_they_were_made(model):
    metadata = load_weights(model)[1]
    assert f"--architecture {model}" in metadata["command"]
    assert f"--seed {metadata['seed']}" in metadata["command"]


def test_the_paper_model_has_the_papers_layers():
    tensors = load_weights("paper")[0]
    kernels = [tensor.shape for _, tensor in sorted(tensors.items()) if tensor.ndim == 4]
    assert kernels == [(64, 1, 3, 3), (64, 64, 3, 3), (1, 64, 3, 3)]
    assert any(name.endswith("running_var") for name in tensors)


def test_damaged_weights(tmp_path, link):
    shipped = Path(hybridce.__file__).parent / "weights" / "fast.safetensors"
    (tmp_path / "cut").write_bytes(shipped.read_bytes()[:-100])
    with pytest.raises(ValueError, match="damaged"):
        hybridce.Estimator(link, "refined", model=tmp_path / "cut")
