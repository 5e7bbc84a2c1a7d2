"""All that mortxl takes from SciPy. Each name is loaded at its first call, since that is slow.

The browser has no SciPy, so there the same names come from without_scipy.py. Other hosts keep
SciPy, since with NumPy alone a large fit takes up to twice as long.
"""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scipy.interpolate import BSpline as BSpline
    from scipy.linalg import block_diag as block_diag
    from scipy.linalg import cholesky as cholesky
    from scipy.linalg import solve_triangular as solve_triangular
    from scipy.linalg import toeplitz as toeplitz
    from scipy.linalg.blas import dtrsm as dtrsm
    from scipy.linalg.lapack import dpotrf as dpotrf
    from scipy.linalg.lapack import dpotrs as dpotrs
    from scipy.optimize import isotonic_regression as isotonic_regression
    from scipy.special import betainc as betainc
    from scipy.special import gammaincinv as gammaincinv
    from scipy.special import ndtr as ndtr
    from scipy.special import ndtri as ndtri

# Up to this size, which a default window's 70 years fit in, SciPy is not worth its loading.
SMALL_MATRIX = 72

_NAMES = {
    "scipy.special": "betainc gammaincinv ndtr ndtri",
    "scipy.linalg": "block_diag cholesky solve_triangular toeplitz",
    "scipy.optimize": "isotonic_regression",
    "scipy.interpolate": "BSpline",
    "scipy.linalg.blas": "dtrsm",
    "scipy.linalg.lapack": "dpotrf dpotrs",
}


@cache
def _loaded(module: str, name: str) -> Any:
    source = module if find_spec("scipy") else "mortxl.core.without_scipy"
    return getattr(import_module(source), name)


def load_blas() -> None:
    """Load SciPy's own BLAS before a long job, so that a limit on threads reaches it."""
    _loaded("scipy.linalg", "cholesky")


if not TYPE_CHECKING:

    def __getattr__(name):
        for module, names in _NAMES.items():
            if name in names.split():
                return lambda *given, **named: _loaded(module, name)(*given, **named)
        raise AttributeError(name)
