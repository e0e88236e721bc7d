"""Run the Radiance programs that come with pyradiance."""

import os
from collections.abc import Sequence
from pathlib import Path

from lightsim.errors import InputError
from lightsim.processes import Programs


def run_program(
    programs: Programs,
    name: str,
    arguments: Sequence[str],
    folder: Path,
    given: bytes = b"",
    searched: Sequence[Path] = (),
) -> bytes:
    """The program's standard output. It looks for the files that a scene names in `folder` and `searched`."""
    import pyradiance

    library = Path(pyradiance.BINPATH).parent / "lib"
    search_path = os.pathsep.join((str(library), ".", *map(str, searched), os.environ.get("RAYPATH", "")))
    environment = {**os.environ, "RAYPATH": search_path}
    command = [str(Path(pyradiance.BINPATH) / name), *arguments]
    done = programs.run(command, given, folder, environment)
    if done.returncode:
        said = " ".join(done.stderr.decode(errors="replace").split())[-400:]
        raise InputError(f"Radiance's {name} stopped: {said}. Check the room's geometry.")
    return done.stdout
