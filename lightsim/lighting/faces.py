"""The polygons of a model, with the questions that a surveyor would ask of them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from lightsim.arrays import Bools, Floats, Ints

_UPRIGHT = 0.1  # the most that a wall's unit normal may point up or down
_LEVEL_WITHIN_M = 1e-3


def area_vectors_m2(faces_m: list[Floats]) -> Floats:
    """Each face's normal, as long as the face is large."""
    sizes = np.array([len(face_m) for face_m in faces_m])
    starts = np.cumsum(sizes) - sizes
    corners_m = np.vstack(faces_m)
    from_first_m = corners_m - np.repeat(corners_m[starts], sizes, axis=0)
    # The corner after a face's last is the next face's first, which is zero here as its own first is.
    return np.asarray(np.add.reduceat(np.cross(from_first_m, np.roll(from_first_m, -1, axis=0)), starts) / 2)


class Faces:
    """Arrays with an entry for each polygon. `shadows` are their shapes as seen from above."""

    def __init__(self, faces_m: list[Floats]) -> None:
        sizes = np.array([len(face_m) for face_m in faces_m])
        starts = np.cumsum(sizes) - sizes
        corners_m = np.vstack(faces_m)
        vectors_m2 = area_vectors_m2(faces_m)
        self.areas_m2: Floats = np.linalg.norm(vectors_m2, axis=1)
        self.bottoms_m: Floats = np.minimum.reduceat(corners_m[:, 2], starts)
        self.tops_m: Floats = np.maximum.reduceat(corners_m[:, 2], starts)
        self.is_upright: Bools = abs(vectors_m2[:, 2]) <= _UPRIGHT * self.areas_m2
        self.is_level: Bools = ~self.is_upright & (self.tops_m - self.bottoms_m < _LEVEL_WITHIN_M)

        rings = shapely.linearrings(corners_m[:, :2], indices=np.repeat(np.arange(len(sizes)), sizes))
        self.shadows: Any = shapely.convex_hull(rings)
        self.shadows[~self.is_upright] = shapely.make_valid(shapely.polygons(rings[~self.is_upright]))

        self._lying = np.flatnonzero(~self.is_upright)
        self._tree = shapely.STRtree(self.shadows[self._lying])
        self._anchors_m = corners_m[starts]
        self._vectors_m2 = vectors_m2

    def heights_at_m(self, places_m: Floats) -> list[Floats]:
        """For each place, the z of every face over or under it, in rising order."""
        places, found = self._tree.query(shapely.points(places_m[:, :2]), predicate="intersects")
        heights_m = self.z_at_m(self._lying[found], places_m[places])
        order = np.lexsort((heights_m, places))
        return np.split(heights_m[order], np.searchsorted(places[order], np.arange(1, len(places_m))))

    def z_at_m(self, faces: Ints, places_m: Floats) -> Floats:
        """The z of each of these faces at a place of its own. None of them may be upright."""
        slopes = -self._vectors_m2[faces, :2] / self._vectors_m2[faces, 2:]
        rises_m = (slopes * (places_m[:, :2] - self._anchors_m[faces, :2])).sum(axis=1)
        return np.asarray(self._anchors_m[faces, 2] + np.where(self.is_level[faces], 0, rises_m))

    def level_at(self, z_m: float) -> Any:
        """The shape that the level faces at this height cover together."""
        return shapely.union_all(self.shadows[self.is_level & (abs(self.bottoms_m - z_m) < 2 * _LEVEL_WITHIN_M)])


def grown(shape: Any, distance_m: float) -> Any:
    """The shape with its edges moved out, or in for a negative distance, and its corners kept sharp."""
    return shapely.buffer(shape, distance_m, join_style="mitre", cap_style="square")


def solid_pieces(shapes: Iterable[Any]) -> list[Any]:
    """The separate polygons that the shapes make together, with their holes filled."""
    parts = shapely.get_parts(shapely.union_all(list(shapes)))
    filled = [shapely.Polygon(part.exterior) for part in parts if part.geom_type == "Polygon" and part.area]
    return list(shapely.get_parts(shapely.union_all(filled)))
