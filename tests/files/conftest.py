from tests.aade import aade
from tests.clock import clock

__all__ = ["aade", "clock"]
