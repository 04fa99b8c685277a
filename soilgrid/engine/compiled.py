"""How inner loops are compiled.

A first run waits for the compiler, which is slow on NumPy's functions. So a kernel is plain loops, and its caller makes
the arrays. An index that is `unsigned` spares the check for negative ones, which keeps a loop from using vector
instructions.
"""

from functools import partial

import numpy as np
from numba import njit

kernel = partial(njit, cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
unsigned = np.uint64
