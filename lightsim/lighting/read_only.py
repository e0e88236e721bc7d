"""Every history of a scenario shares one site, so nothing in a history may write to the site's arrays."""

from typing import Any, TypeVar

import numpy as np

ValueT = TypeVar("ValueT")


def read_only(value: ValueT) -> ValueT:
    """A read-only copy of an array, or of each array in a tuple. Any other value is returned as it is."""
    result: Any = value
    if isinstance(value, np.ndarray):
        result = value.copy(order="K")
        result.flags.writeable = False
    elif type(value) is tuple:
        result = tuple(read_only(each) for each in result)
    frozen: ValueT = result
    return frozen


class ReadOnlyArrays:
    """The base of a frozen dataclass that keeps read-only copies of its arrays."""

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickling and copying call this too. They would otherwise make the arrays writable again.
        vars(self).update({name: read_only(value) for name, value in state.items()})
