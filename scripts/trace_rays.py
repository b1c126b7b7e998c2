"""Traces the shipped ray sets with Sionna RT: python scripts/trace_rays.py FOLDER [SET ...]

Sionna RT brings NumPy 2, so it needs an environment of its own. docs/rays.md has the commands.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import mitsuba as mi
import numpy as np
from sionna import rt

FREQUENCY = 60e9
RAYS_A_LINK = 30
DYNAMIC_RANGE_DB = 40
RECEIVERS = 20
# With diffuse scattering: the range of the walls' scattering coefficient, and how many rays stand
# for all but the strongest.
SCATTERING = (0.2, 0.7)
SCATTERED_RAYS = 170


class Site(NamedTuple):
    scene: str
    transmitters: int
    indoor: bool
    half_width: tuple[float, float]  # of the area that holds the transmitters, in metres
    diffuse: bool = False


# No scene of the test set, and no variant of one, is in another set.
SPLITS = {
    "train": [
        Site("box_one_screen", 20, True, (4.5, 4.5)),
        Site("box_two_screens", 20, True, (4.5, 4.5)),
        Site("munich", 30, False, (200, 200)),
        Site("florence", 25, False, (200, 200)),
    ],
    "test": [
        Site("simple_street_canyon_with_cars", 20, False, (50, 8)),
        Site("etoile", 25, False, (200, 200)),
    ],
    "diffuse": [
        Site("box_one_screen", 20, True, (4.5, 4.5), True),
        Site("box_two_screens", 20, True, (4.5, 4.5), True),
        Site("munich", 25, False, (200, 200), True),
        Site("florence", 20, False, (200, 200), True),
    ],
}


def load(site: Site) -> rt.Scene:
    scene = rt.load_scene(getattr(rt.scene, site.scene))
    # The ITU model has no brick or marble at 60 GHz, and a room of metal is no office.
    replaced = ("brick", "marble", "metal") if site.indoor else ("brick", "marble")
    concrete = rt.ITURadioMaterial("stand-in", "concrete", thickness=0.2)
    for part in scene.objects.values():
        if part.radio_material.itu_type in replaced:
            part.radio_material = concrete
    for name, material in list(scene.radio_materials.items()):
        if material.itu_type in replaced:
            scene.remove(name)
    scene.frequency = FREQUENCY
    scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="V")
    scene.rx_array = scene.tx_array
    return scene


def place(
    scene: rt.Scene,
    site: Site,
    rng: np.random.Generator,
    centre: np.ndarray,
    reach: np.ndarray | float,
    height: float,
) -> list[float]:
    """A point in the room, or one above open ground."""
    while True:
        x, y = (centre + rng.uniform(-1, 1, 2) * reach).tolist()
        if site.indoor:
            return [x, y, height]
        hit = scene.mi_scene.ray_intersect(mi.Ray3f(mi.Point3f(x, y, 1000), mi.Vector3f(0, 0, -1)))
        if hit.is_valid()[0] and hit.p.z[0] < 0.5:
            return [x, y, hit.p.z[0] + height]


def trace(site: Site, rng: np.random.Generator) -> list[np.ndarray]:
    scene, solver, links = load(site), rt.PathSolver(), []
    # Scattered paths are so many that a transmitter can serve only a few receivers.
    receivers, depth, samples = (5, 3, 20_000) if site.diffuse else (RECEIVERS, 4, 100_000)
    for _ in range(site.transmitters):
        height = rng.uniform(2, 3) if site.indoor else rng.uniform(4, 10)
        source = place(scene, site, rng, np.zeros(2), site.half_width, height)
        scene.add(rt.Transmitter("tx", source))
        area = (np.zeros(2), site.half_width) if site.indoor else (np.array(source[:2]), 40)
        for index in range(receivers):
            scene.add(rt.Receiver(f"rx{index}", place(scene, site, rng, *area, 1.4)))
        for material in scene.radio_materials.values() if site.diffuse else ():
            material.scattering_coefficient = rng.uniform(*SCATTERING)
        paths = solver(
            scene,
            max_depth=depth,
            samples_per_src=samples,
            diffraction=True,
            diffuse_reflection=site.diffuse,
            seed=0,
        )
        gains, delays = paths.cir(normalize_delays=False, out_type="numpy")
        angles = [a.numpy() for a in (paths.phi_r, paths.theta_r, paths.phi_t, paths.theta_t)]
        for index in range(receivers):
            found = gains[index].ravel()
            kept, found = thinned(found, rng) if site.diffuse else strongest(found)
            rays = records(found, *(a[index].ravel()[kept] for a in (delays, *angles)))
            # Each array faces a way of its own.
            rays[:, [3, 5]] = (rays[:, [3, 5]] + rng.uniform(0, 360, 2)) % 360 - 180
            links += [rays] * bool(len(rays))
        for name in [*scene.transmitters, *scene.receivers]:
            scene.remove(name)
    print(f"{site.scene}: {len(links)} links, {sum(map(len, links))} rays", flush=True)
    return links


def strongest(gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices of the rays that stay, and their gains."""
    order = np.argsort(-np.abs(gains))[:RAYS_A_LINK]
    order = order[
        np.abs(gains[order]) > np.abs(gains).max(initial=0) / 10 ** (DYNAMIC_RANGE_DB / 20)
    ]
    return order, gains[order]


def thinned(gains: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The strongest rays, and a draw from the others by power, which keeps their total."""
    kept, strong = strongest(gains)
    powers = np.abs(gains).astype(float) ** 2
    powers[kept] = 0
    if not powers.any():
        return kept, strong
    counts = rng.multinomial(SCATTERED_RAYS, powers / powers.sum())
    drawn = np.flatnonzero(counts)
    sizes = np.sqrt(counts[drawn] * powers.sum() / SCATTERED_RAYS)
    return np.r_[kept, drawn], np.r_[strong, sizes * np.exp(2j * np.pi * rng.random(len(drawn)))]


def records(gains: np.ndarray, delays: np.ndarray, *angles: np.ndarray) -> np.ndarray:
    """In the columns of a ray list."""
    rx_phi, rx_theta, tx_phi, tx_theta = np.rad2deg(angles)
    power, phase = 20 * np.log10(np.abs(gains)), np.angle(gains, deg=True)
    return np.c_[phase, delays, power, rx_phi, 90 - rx_theta, tx_phi, 90 - tx_theta]


def save(path: Path, sites: list[Site], rng: np.random.Generator) -> None:
    links = [rays for site in sites for rays in trace(site, rng)]
    rays = np.concatenate(links).astype(np.float32)
    if sites[0].diffuse:
        # Twelve bits of each number are enough, and the rest would not compress.
        rays = (rays.view(np.uint32) & 0xFFFFF000).view(np.float32)
    counts = [len(each) for each in links]
    np.savez_compressed(path, format_version=1, rays=np.asfortranarray(rays), ray_counts=counts)


def main(folder: Path, wanted: list[str]) -> None:
    # The test set continues the draws of the train set, so the two are traced together.
    for seed, names in ((60, ("train", "test")), (61, ("diffuse",))):
        rng = np.random.default_rng(seed)
        for name in names if not wanted or {*wanted} & {*names} else ():
            save(folder / f"{name}.npz", SPLITS[name], rng)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
