"""Find a room's floor and ceiling in a model, by looking up and down at places all over its plan."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import shapely

from lightsim.arrays import Floats
from lightsim.errors import warn
from lightsim.lighting.faces import Faces, grown
from lightsim.lighting.footprint import LOWEST_ROOM_M, THICKEST_WALL_M
from lightsim.lighting.regular import floor_samples_m

_PROBES = 400
_PROBE_INSET_M = 0.45
_SLAB_SHARE = 0.75  # of the widest level: more than desks or a mezzanine cover
_ROOF_LIGHT_SHARE = 0.1
_THICKEST_FLOOR_M = 1.0
_LOWEST_CEILING_M = 2.1
_WIDEST_FURNITURE_M = 1.3
_TILE_GAP_M = 0.05
_SAME_M = 2e-3


class _Level(NamedTuple):
    whole: Any
    broad_parts: Any


class Storey:
    """The floor's top and the ceiling's underside over one plan. BIM tools export both with their thickness."""

    def __init__(self, faces: Faces, plan: Any, span_m: tuple[float, float], lowest_known_m: float | None) -> None:
        """Only faces within the heights `span_m` count. `lowest_known_m` is the least z given in the room."""
        self._faces = faces
        self._span_m = span_m
        self._levels: dict[float, _Level] = {}
        is_near = shapely.dwithin(faces.shadows, plan, _SAME_M)
        is_own = is_near & (faces.tops_m >= span_m[0]) & (faces.bottoms_m <= span_m[1])
        bottom_m = max(float(faces.bottoms_m[is_own].min(initial=span_m[1])), span_m[0])
        self.top_m = min(float(faces.tops_m[is_own].max(initial=span_m[0])), span_m[1])

        inner = grown(plan, -_PROBE_INSET_M)
        probes_m = floor_samples_m(inner if inner.area else plan, _PROBES)
        columns_m = self._columns_m(probes_m)
        slabs_m = _slabs_m(columns_m)
        floors_m = _floors_m(slabs_m, columns_m, faces, is_own & faces.is_upright)
        if floors_m:
            self.floor_m = _chosen_floor_m(floors_m, lowest_known_m)
        else:  # open to the sky, or lower than a room
            highest_m = bottom_m + min(_THICKEST_FLOOR_M, (self.top_m - bottom_m) / 3)
            self.floor_m = max((z_m for z_m in slabs_m if z_m <= highest_m), default=bottom_m)

        self._slab_m = min((z_m for z_m in slabs_m if z_m >= self.floor_m + LOWEST_ROOM_M), default=None)
        self._cap_m = math.inf
        ceilings_m = self.ceiling_over_m(probes_m)
        if self._slab_m is not None and (ceilings_m > self._slab_m + _SAME_M).mean() < _ROOF_LIGHT_SHARE:
            self._cap_m = self._slab_m  # a luminaire under a roof light hangs level with the others
        self.ceiling_m = float(np.median(ceilings_m)) if self._slab_m is None else self._slab_m
        self.ceiling_range_m = (float(ceilings_m.min()), min(float(ceilings_m.max()), self._cap_m))

    def ceiling_over_m(self, places_m: Floats) -> Floats:
        """The z of the ceiling over each place."""
        columns_m = self._columns_m(places_m)
        ceilings_m = [self._ceiling_m(*each) for each in zip(places_m, columns_m, strict=True)]
        return np.minimum(ceilings_m, self._cap_m)

    def _columns_m(self, places_m: Floats) -> list[Floats]:
        low_m, high_m = self._span_m
        return [own_m[(low_m <= own_m) & (own_m <= high_m)] for own_m in self._faces.heights_at_m(places_m)]

    def _ceiling_m(self, place_m: Floats, column_m: Floats) -> float:
        """The lowest face overhead that is not furniture, a duct or a mezzanine."""
        overhead_m = column_m[column_m >= self.floor_m + LOWEST_ROOM_M].tolist()
        if not overhead_m:
            return self.top_m if self._slab_m is None else self._slab_m
        slabs_m = [z_m for z_m in overhead_m if self._slab_m is not None and abs(z_m - self._slab_m) < _SAME_M]
        highest_m: float = slabs_m[0] if slabs_m else overhead_m[-1]
        for z_m in overhead_m:
            is_mezzanine = bool(slabs_m) and highest_m - z_m >= LOWEST_ROOM_M
            is_candidate = self.floor_m + _LOWEST_CEILING_M <= z_m < highest_m and not is_mezzanine
            if is_candidate and self._is_broad(shapely.Point(place_m[:2]), z_m, is_under_slab=bool(slabs_m)):
                return float(z_m)
        return highest_m

    def _is_broad(self, place: Any, z_m: float, is_under_slab: bool) -> bool:
        """Whether the face at this place and height is large enough to be a ceiling."""
        level_m = round(z_m, 3)
        if level_m not in self._levels:
            whole = self._faces.level_at(z_m)
            core = grown(grown(whole, _TILE_GAP_M), -_TILE_GAP_M - _WIDEST_FURNITURE_M / 2)
            self._levels[level_m] = _Level(whole, grown(core, _WIDEST_FURNITURE_M / 2 + _SAME_M))
        if self._levels[level_m].whole.intersects(place):
            return bool(self._levels[level_m].broad_parts.intersects(place))
        # A vault may be made of small faces. Under a flat slab, those are a round duct or a plant.
        faces = self._faces
        is_large_slope = (faces.areas_m2 >= _WIDEST_FURNITURE_M**2) & ~faces.is_upright & ~faces.is_level
        is_there = is_large_slope & (faces.bottoms_m <= z_m) & (z_m <= faces.tops_m)
        return not is_under_slab or bool(shapely.intersects(faces.shadows[is_there], place).any())


def _slabs_m(columns_m: list[Floats]) -> list[float]:
    """The heights at which a level face covers most of the plan."""
    hits = Counter(z_m for column_m in columns_m for z_m in set(column_m.round(3).tolist()))
    least = max(_SLAB_SHARE * max(hits.values(), default=0), len(columns_m) / 4)
    heights_m = np.concatenate(columns_m)
    return sorted(float(heights_m[heights_m.round(3) == z_m].max()) for z_m, count in hits.items() if count >= least)


def _floors_m(slabs_m: list[float], columns_m: list[Floats], faces: Faces, is_wall: Any) -> list[float]:
    """The slabs with headroom and a roof over them. If some also have walls, the others are the ground."""
    highest_m = np.array([column_m.max(initial=-np.inf) for column_m in columns_m])
    roofed_m = [
        z_m
        for z_m in slabs_m
        if not any(z_m < other_m < z_m + LOWEST_ROOM_M for other_m in slabs_m)
        and np.median(highest_m) >= z_m + LOWEST_ROOM_M
    ]

    def wall_length_m(z_m: float) -> float:
        stands_on_it = (faces.bottoms_m <= z_m + THICKEST_WALL_M) & (faces.tops_m > z_m + THICKEST_WALL_M)
        return float(shapely.length(faces.shadows[is_wall & stands_on_it]).sum())

    lengths_m = {z_m: wall_length_m(z_m) for z_m in roofed_m}
    return [z_m for z_m in roofed_m if lengths_m[z_m] >= max(lengths_m.values()) / 3]


def _chosen_floor_m(floors_m: list[float], lowest_known_m: float | None) -> float:
    if lowest_known_m is not None:
        return max((z_m for z_m in floors_m if z_m <= lowest_known_m), default=floors_m[0])
    if len(floors_m) > 1:
        listed = ", ".join(f"{z_m:g}" for z_m in floors_m)
        warn(f"room.geometry has floors at z = {listed} m, of which the lowest is taken. To choose, give room.within.")
    return floors_m[0]
