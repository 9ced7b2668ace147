"""What a user can set, where it is read from, and which methods it chooses."""

from koilib.runs.parameters.model import DETECTION_CURVES, KOIS, Parameters, describe

__all__ = ["DETECTION_CURVES", "KOIS", "Parameters", "describe"]
