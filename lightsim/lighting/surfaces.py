"""Radiance primitives as data, and the user's geometry files read into them.

Radiance runs any line that starts with "!", and any file name that does. So a user's file never reaches it
as it is: it is read here and written anew.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from lightsim.arrays import Floats
from lightsim.errors import InputError, warn
from lightsim.files.text import decode, read_text
from lightsim.lighting.radiance import run_program
from lightsim.processes import Programs

_SURFACES = frozenset(("polygon", "sphere", "bubble", "cone", "cup", "cylinder", "tube", "ring"))
_MATERIALS = frozenset(("plastic", "metal", "glass", "trans", "mirror", "dielectric"))
_EMITTERS = frozenset(("light", "glow", "illum", "spotlight", "source"))
_ROUNDING_M = 0.002
_OPT_IN = "If you trust the file, pass --allow-commands (allow_commands=True in Python)."


@dataclass(frozen=True)
class Primitive:
    modifier: str
    kind: str
    name: str
    reals: tuple[float, ...] = ()
    strings: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.kind == "alias":
            return f"{self.modifier} alias {self.name} {self.strings[0]}\n"
        strings = " ".join((str(len(self.strings)), *self.strings))
        reals = " ".join((str(len(self.reals)), *(f"{real:.9g}" for real in self.reals)))
        return f"{self.modifier} {self.kind} {self.name}\n{strings}\n0\n{reals}\n"

    @property
    def is_self_contained(self) -> bool:
        """Whether it names no other file."""
        return self.kind == "alias" or (self.kind in _SURFACES | _MATERIALS and not self.strings)

    @property
    def reflectance(self) -> float:
        return max(self.reals[:3], default=0) if self.kind in ("plastic", "metal", "mirror", "trans") else 0

    @property
    def corners_m(self) -> Floats:
        """The vertices of a polygon, or the centres of another surface."""
        count = len(self.reals) // 3 if self.kind == "polygon" else int(self.kind in _SURFACES)
        return np.array(self.reals[: 3 * count]).reshape(-1, 3)


def matte(name: str, reflectance: float) -> Primitive:
    return Primitive("void", "plastic", name, (reflectance, reflectance, reflectance, 0, 0))


def polygon(material: str, corners_m: Floats) -> Primitive:
    return Primitive(material, "polygon", "face", tuple(corners_m.ravel().tolist()))


def read_radiance(
    path: Path, reflectances: Mapping[str, float], defined: set[str], allow_commands: bool
) -> list[Primitive]:
    """The file's primitives, with `reflectances` in place of its own materials. Adds names to `defined`."""
    text = read_text(path)
    if allow_commands:
        with Programs() as programs:
            text = decode(run_program(programs, "xform", [], path.parent, text.encode()), path)
    primitives = []
    for line, primitive in _parse(text, path):
        if primitive.kind in _EMITTERS:
            warn(f"{path}, line {line}: light sources in the geometry give no light; only luminaires do.")
            if primitive.kind == "source":
                continue
            primitive = matte(primitive.name, 0)
        if not (allow_commands or primitive.is_self_contained):
            raise InputError(
                f"{path}, line {line}: '{primitive.kind}' can read other files and run commands. {_OPT_IN}"
            )
        if primitive.kind not in _SURFACES and primitive.name in reflectances:
            primitive = matte(primitive.name, reflectances[primitive.name])
        if primitive.modifier not in defined | {"void", "inherit"}:
            primitives.append(matte(primitive.modifier, _reflectance(primitive.modifier, reflectances, path, line)))
            defined.add(primitive.modifier)
        if primitive.kind not in _SURFACES:
            defined.add(primitive.name)
        primitives.append(primitive)
    return primitives


def _parse(text: str, path: Path) -> Iterator[tuple[int, Primitive]]:
    words = _words(text, path)
    for line, modifier in words:
        try:
            kind, name = next(words)[1], next(words)[1]
            if kind == "alias":
                yield line, Primitive(modifier, kind, name, strings=(next(words)[1],))
                continue
            strings, _, reals = ([next(words)[1] for _ in range(int(next(words)[1]))] for _ in range(3))
            numbers = tuple(map(float, reals))
            if not all(map(math.isfinite, numbers)):
                raise ValueError
        except (StopIteration, ValueError):
            raise InputError(
                f"{path}, line {line}: the primitive that starts with '{modifier[:40]}' is incomplete. "
                "Check its counts of arguments."
            ) from None
        yield line, Primitive(modifier, kind, name, numbers, tuple(strings))


def _words(text: str, path: Path) -> Iterator[tuple[int, str]]:
    for line, content in enumerate(text.split("\n"), 1):
        code = re.sub(r"(^|\s)#.*", "", content)
        for word in code.split():
            if "!" in code:
                raise InputError(f"{path}, line {line}: '{content.strip()[:60]}' runs a shell command. {_OPT_IN}")
            # Quotes would let Radiance cut the words elsewhere than here.
            yield line, re.sub("[\"']", "_", word)


def read_obj(path: Path, reflectances: Mapping[str, float], named: set[str], up: str, scale: float) -> list[Primitive]:
    """The faces of a Wavefront file, each with the reflectance of its material. Adds materials to `named`."""
    vertices_m: list[tuple[float, float, float]] = []
    primitives = []
    material, material_is_written = "default", False
    for line, content in enumerate(read_text(path).replace("\\\n", " ").split("\n"), 1):
        keyword, *words = content.partition("#")[0].split() or [""]
        if keyword == "usemtl":
            material, material_is_written = " ".join(words), False
        elif keyword == "f" and not material_is_written:
            # Radiance takes a name's latest definition, so one name serves and the user's text stays out.
            primitives.append(matte("lightsim_obj", _reflectance(material, reflectances, path, line)))
            material_is_written = True
            named.add(material)
        try:
            if keyword == "v":
                x, y, z = (float(word) * scale for word in words[:3])
                if not math.isfinite(x + y + z):
                    raise ValueError
                vertices_m.append((x, y, z) if up == "z" else (x, -z, y))
            elif keyword == "f":
                indices = [int(word.partition("/")[0]) for word in words]
                if len(indices) < 3 or 0 in indices:
                    raise ValueError
                face_m = np.array([vertices_m[index - (index > 0)] for index in indices])
                primitives += [polygon("lightsim_obj", piece) for piece in _flat_pieces(face_m)]
        except (ValueError, IndexError):
            raise InputError(
                f"{path}, line {line}: '{content.strip()[:60]}' is not a vertex, or a face of vertices above "
                "it. Export the file again."
            ) from None
    if not primitives:
        raise InputError(f"{path}: there are no faces ('f' lines). Export the room as a polygon mesh.")
    return primitives


def _flat_pieces(face_m: Floats) -> list[Floats]:
    """The face pressed flat if only rounding bends it, or else its triangles. It may be concave."""
    if len(face_m) == 3:
        return [face_m]
    centre_m = face_m.mean(axis=0)
    axes = np.linalg.svd(face_m - centre_m, full_matrices=False)[2]
    own_m = (face_m - centre_m) @ axes.T
    outline = shapely.Polygon(own_m)  # its z is the distance from the best plane
    if abs(own_m[:, 2]).max() < _ROUNDING_M or not outline.is_valid:
        return [face_m - np.outer(own_m[:, 2], axes[2])]
    triangles = shapely.constrained_delaunay_triangles(outline).geoms
    return [np.array(triangle.exterior.coords[:3]) @ axes + centre_m for triangle in triangles]


def _reflectance(material: str, reflectances: Mapping[str, float], path: Path, line: int) -> float:
    if material not in reflectances:
        raise InputError(
            f"{path}, line {line}: the material '{material}' has no reflectance. "
            f'Give it one in the room: materials = {{ "{material}" = 0.5 }}.'
        )
    return reflectances[material]
