"""Ready-made cultures."""

from ._cho_k1 import cho_k1
from ._ecoli_core import ecoli_core
from ._toy import toy

__all__ = ["cho_k1", "ecoli_core", "toy"]
