"""The loss of the chosen beam against the frames that were measured."""

from ...evaluation.pictures.drawing import save_figure, titled_figure
from ...files.access import PathLike
from .beam_choice import Curves

_PLAIN = "best "


def save_search_picture(path: PathLike, curves: Curves) -> None:
    figure = titled_figure("Finding the best beam from powers, on simulated rough arrays", 10, 4.2)
    panels = figure.subplots(1, len(curves), sharey=True)
    for panel, (title, methods) in zip(panels, curves.items(), strict=True):
        frames = methods["frames"]
        for name, losses in methods.items():
            if name != "frames":
                panel.plot(frames, losses, "s--" if name.startswith(_PLAIN) else "o-", label=name)
        panel.set(title=title, xlabel="frames measured", xticks=frames)
        panel.grid(alpha=0.3)
    panels[0].set(ylabel="mean loss against the table's best (dB)", ylim=(0, None))
    panels[0].legend()
    save_figure(path, figure)
