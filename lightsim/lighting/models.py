"""The geometry files of a room, read into surfaces in metres with z up."""

from pathlib import Path

from lightsim.errors import InputError, suggest
from lightsim.lighting.settings import Room
from lightsim.lighting.surfaces import Primitive, read_radiance
from lightsim.lighting.wavefront import read_obj, up_axis

_OTHER_FORMATS = {
    ".3dm": "Rhino",
    ".3ds": "3ds Max",
    ".blend": "Blender",
    ".dae": "COLLADA",
    ".dwg": "AutoCAD",
    ".dxf": "AutoCAD",
    ".evo": "DIALux",
    ".fbx": "FBX",
    ".glb": "glTF",
    ".gltf": "glTF",
    ".hbjson": "Honeybee",
    ".ifc": "IFC",
    ".mtl": "material",
    ".oct": "Radiance octree",
    ".ply": "PLY",
    ".rvt": "Revit",
    ".skp": "SketchUp",
    ".stl": "STL",
}


def is_obj(path: Path) -> bool:
    """Whether it is a Wavefront file. Any other is Radiance's."""
    return path.suffix.lower() == ".obj"


def radiance_scale(room: Room) -> float:
    """Metres for each unit of the room's Radiance files."""
    if room.rad_scale is not None:
        return room.rad_scale
    return 1.0 if any(map(is_obj, room.geometry)) else room.obj_scale


def read_models(room: Room, allow_commands: bool) -> tuple[list[Primitive], float]:
    """The surfaces of all the files, and the metres for each unit of the first."""
    for path in room.geometry:
        if kind := _OTHER_FORMATS.get(path.suffix.lower()):
            raise InputError(f"{path}: {kind} files cannot be traced. List the room's OBJ or Radiance export instead.")
    meshes = {path: read_obj(path) for path in room.geometry if is_obj(path)}
    given_scale = room.obj_scale if "obj_scale" in room.model_fields_set else None
    scales = {path: mesh.scale(given_scale) for path, mesh in meshes.items()}
    up = room.obj_up
    if meshes and "obj_up" not in room.model_fields_set:
        up = up_axis(list(meshes.values()), list(scales.values()))

    surfaces: list[Primitive] = []
    materials = {face.material for mesh in meshes.values() for face in mesh.faces}
    defined: set[str] = set()
    for path in room.geometry:
        if path in meshes:
            surfaces += meshes[path].primitives(room.materials, up, scales[path])
        else:
            scales[path] = radiance_scale(room)
            surfaces += read_radiance(path, room.materials, defined, scales[path], allow_commands)
    known = sorted(materials | defined)
    for name in room.materials.keys() - known:
        raise InputError(f"room.materials.{name} is not a material of room.geometry. {suggest(name, known)}")
    return surfaces, scales[room.geometry[0]] if room.geometry else 1.0
