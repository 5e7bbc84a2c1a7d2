"""Rating factors, as they are named in a formula."""

from mortxl.reading.people.notation import read_factors

__all__ = ["read_factors"]
