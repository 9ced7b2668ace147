"""The type of koilib's arrays."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
