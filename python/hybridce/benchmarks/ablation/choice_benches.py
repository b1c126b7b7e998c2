"""The benches of the choice of a beam: given frames, searches, and searches that track a path."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...choice.chooser import Chooser
from ...estimators.beam_search import BeamSearch
from ...estimators.estimator import Estimator
from ...model.estimate import Estimate, Prediction
from ..accuracy import beam_scenes
from ..accuracy.beam_scenes import TASKS, BeamScene, Frames, spread
from .scores import Bench, Score

# No test and no published figure uses the seeds from here on.
_SEED = 1700
# The confidence is the probability of a smaller loss.
_NEAR_DB = 3
_SURE = 0.9
# The confidence is a share of about 100 draws, so it resolves no smaller probability.
_LEAST_PROBABILITY = 0.01


@dataclass(frozen=True)
class ChoiceBench:
    """Scores the beam's loss, the confidence's logarithmic score, and "sure but wrong".

    frames: those that are given, or the number that a search may ask for.
    places: each has array errors and a history of its own, and `sweeps` sweeps.
    track: the path moves from sweep to sweep, and each search starts from the one before.
    shuffled: the beams are not in the order that the link states. The scene must have no probes.
    """

    scene: BeamScene
    frames: Frames
    places: int
    sweeps: int
    track: bool = False
    shuffled: bool = False
    seed: int = _SEED
    stages: frozenset[str] = frozenset({"choice"})

    def run(self) -> Iterator[Score]:
        if isinstance(self.frames, int):
            return self._track(self.frames) if self.track else self._search(self.frames)
        return self._choose()

    @cached_property
    def _places(self) -> list[beam_scenes.Bench]:
        # A scene with a history draws its sweeps along tracks.
        scene = replace(self.scene, history=1, tracks=1) if self.track else self.scene
        seeds = range(self.seed, self.seed + self.places)
        places = [beam_scenes.Bench(scene, self.sweeps, seed, "train") for seed in seeds]
        if self.shuffled:
            rng = np.random.default_rng(self.seed)
            for place in places:
                order = rng.permutation(place.link.frames)
                place.sweeps, place.truth = place.sweeps[:, order], place.truth[:, order]
        return places

    @cached_property
    def _estimates(self) -> list[list[Estimate]]:
        """No setting of the choice changes them, so they are made once."""
        assert not isinstance(self.frames, int)
        estimator = Estimator(self._places[0].link, coherence=self.scene.coherence)
        given, estimates = self.frames(self._places[0]), []
        for place in self._places:
            sweeps = np.full_like(place.sweeps, np.nan)
            sweeps[:, given] = place.sweeps[:, given]
            estimates.append([estimator.estimate(sweep) for sweep in sweeps])
        return estimates

    def _choose(self) -> Iterator[Score]:
        chooser = None
        for place, estimates in zip(self._places, self._estimates, strict=True):
            if chooser is None or self.scene.history:
                chooser = Chooser(place.link, place.table, place.history)
            for estimate, truth in zip(estimates, place.truth, strict=True):
                start = time.thread_time()
                choice = chooser(estimate)
                yield _score(choice, truth, time.thread_time() - start)

    def _search(self, frames: int) -> Iterator[Score]:
        search = None
        for place in self._places:
            if search is None or self.scene.history:
                search = BeamSearch(place.link, self.scene.coherence, place.table, place.history)
            for sweep, truth in zip(place.sweeps, place.truth, strict=True):
                yield _searched(search, frames, sweep, truth)

    def _track(self, frames: int) -> Iterator[Score]:
        first = self._places[0]
        search = BeamSearch(first.link, self.scene.coherence, first.table, track=True)
        for place in self._places:
            # In the order of their best beams, the sweeps follow the track.
            for index in np.argsort(place.truth.argmax(axis=1), kind="stable"):
                yield _searched(search, frames, place.sweeps[index], place.truth[index])


def _searched(search: BeamSearch, frames: int, sweep: np.ndarray, truth: np.ndarray) -> Score:
    start = time.thread_time()
    choice = search.run(sweep.__getitem__, frames).prediction
    assert choice is not None
    return _score(choice, truth, time.thread_time() - start)


def _score(choice: Prediction, truth: np.ndarray, seconds: float) -> Score:
    loss_db = 10 * math.log10(truth.max() / truth[choice.best])
    is_near = loss_db <= _NEAR_DB
    stated = choice.confidence if is_near else 1 - choice.confidence
    return Score(
        loss_db,
        seconds,
        misjudged_db=-10 * math.log10(max(stated, _LEAST_PROBABILITY)),
        misflagged=not is_near and choice.confidence > _SURE,
    )


_ONE_END, _BOTH_ENDS = TASKS["search 48 in 10"][0], TASKS["search 273 pairs in 30"][0]
_DENSE = BeamScene(rx=((1, 16), (1, 48)), boost_db=8, jitter_db=0.1)

CHOICE_BENCHES: dict[str, Bench] = {
    **{
        f"choice, {name}": ChoiceBench(scene, frames, 4, 15 if isinstance(frames, int) else 50)
        for name, (scene, frames) in TASKS.items()
    },
    "choice, all 48 steered, shuffled": ChoiceBench(_DENSE, spread(48), 40, 10, shuffled=True),
    "choice, search 48 in 10, high floor": ChoiceBench(replace(_ONE_END, floor_db=-10), 10, 4, 15),
    "choice, track 48 in 4": ChoiceBench(_ONE_END, 4, 12, 10, track=True),
    "choice, track 273 pairs in 8": ChoiceBench(_BOTH_ENDS, 8, 8, 10, track=True),
}
