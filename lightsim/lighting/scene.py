"""A room, its luminaires and its points, as the files and flags that Radiance is given."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lightsim.arrays import Floats
from lightsim.lighting.geometry import Space
from lightsim.lighting.sources import BEAM_FUNCTIONS, Source, candela_table
from lightsim.lighting.work_plane import Sensors
from lightsim.photometry.distribution import Photometry

_RAYS = {"draft": 32, "standard": 160, "fine": 1024}
_RAYS_FACTOR_FOR_UPLIGHT = 8
_RAYS_FACTORS_FOR_WALLS = (4, 8, 16, 32)
_UNTRACED_SHARE = 0.002
_ALIKE_WITHIN_M = 1e-4

TableOf = Callable[[Photometry], str]


@dataclass(frozen=True, eq=False)
class Scene:
    """All that decides one matrix. `label` names it in an error."""

    label: str
    space: Space
    sources: tuple[Source, ...]
    sensors: Sensors
    quality: str

    @property
    def shape(self) -> tuple[int, int]:
        """That of its matrix: points by luminaires."""
        return len(self.sensors.points_m), len(self.sources)

    @property
    def is_self_contained(self) -> bool:
        """Whether it names no other file, as trusted geometry may."""
        return all(surface.is_self_contained for surface in self.space.surfaces)

    def flags(self) -> list[str]:
        """Flags for an unbiased result: no ambient cache, every source tested, and bounces until ρⁿ is nothing."""
        reflectance = min(max(surface.reflectance for surface in self.space.surfaces), 0.95)
        bounces = math.ceil(math.log(_UNTRACED_SHARE) / math.log(reflectance)) if reflectance > 0 else 0
        rays = _RAYS[self.quality] * self._rays_factor()
        reflected = f"-ab {bounces} -lr -{bounces + 1} -ad {rays} -lw {1 / rays:.6g} -aa 0 -as 0"
        return f"{reflected} -dt 0 -dc 1 -dj 0 -ds 0.05 -u- -w-".split()

    def _rays_factor(self) -> int:
        """A bright patch of ceiling or wall is a small target, and needs more rays to be found as surely."""
        closeness = sum(source.wall_closeness for source in self.sources) / len(self.sources)
        wanted = round(closeness * max(_RAYS_FACTORS_FOR_WALLS), 3)
        factors = [1, *(factor for factor in _RAYS_FACTORS_FOR_WALLS if factor <= wanted)]
        if any(source.lights_the_ceiling for source in self.sources):
            factors.append(_RAYS_FACTOR_FOR_UPLIGHT)
        return max(factors)

    def files(self, table_of: TableOf = candela_table, outputs: Floats | None = None) -> dict[str, str]:
        """The scene's text by file name, with each source dimmed to its entry in `outputs`."""
        photometries = dict.fromkeys(source.photometry for source in self.sources)
        tables = {photometry: f"candela{number}.dat" for number, photometry in enumerate(photometries)}
        primitives = list(self.space.surfaces)
        for number, source in enumerate(self.sources):
            output = 1.0 if outputs is None else float(outputs[number])
            primitives += source.primitives(f"lightsim_{number}", tables[source.photometry], output)
        return {
            "scene.rad": "\n".join(map(str, primitives)),
            "lightsim_beam.cal": BEAM_FUNCTIONS,
            "modifiers.txt": "".join(f"lightsim_{number}\n" for number in range(len(self.sources))),
            **{name: table_of(photometry) for photometry, name in tables.items()},
        }

    def likeness(self, table_of: TableOf) -> object:
        """A key that is equal for scenes that differ only in where they lie."""
        if not self.is_self_contained:
            return self
        origin_m = np.append(self.space.low_m, self.space.floor_m)

        def steps(places_m: Floats) -> bytes:
            # Round numbers are common, so the steps' edges lie where those never fall.
            return bytes(np.floor((places_m - origin_m) / _ALIKE_WITHIN_M + 1 / math.pi).astype(np.int64).tobytes())

        surfaces = hashlib.sha256()
        for surface in self.space.surfaces:
            corners_m = surface.corners_m
            described = (surface.modifier, surface.kind, surface.name, surface.strings, surface.reals[corners_m.size :])
            surfaces.update(repr(described).encode() + steps(corners_m))
        sources = tuple(
            (table_of(source.photometry), source.aiming, source.is_recessed, steps(source.face_m))
            for source in self.sources
        )
        return (
            surfaces.digest(),
            sources,
            steps(self.sensors.points_m),
            self.sensors.directions.tobytes(),
            *self.flags(),
        )
