"""Any rates as q, before they are closed."""

from mortxl.rates.conversion import as_qx, checked_qx

__all__ = ["as_qx", "checked_qx"]
