"""Python's garbage collector, in a process that is lightsim's own: a command, or a worker."""

import atexit
import gc

_NEW_OBJECTS_BETWEEN_LOOKS = 30_000  # Python's own 700 has it walk the large libraries again and again


def collect_seldom() -> None:
    """Never call this in a user's program, whose collector is its own."""
    gc.set_threshold(_NEW_OBJECTS_BETWEEN_LOOKS)
    atexit.register(gc.freeze)  # the system takes the memory back sooner than a last look does
