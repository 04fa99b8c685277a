"""How inner loops are compiled.

A first run waits for the compiler, which is slow on NumPy's functions. So a kernel is plain loops, and its caller makes
the arrays. An index that is `unsigned` spares the check for negative ones, which keeps a loop from using vector
instructions.
"""

from functools import partial
from typing import Any

import numpy as np
from llvmlite.ir import FunctionType
from numba import float64, njit
from numba.extending import intrinsic

kernel = partial(njit, cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
unsigned = np.uint64


@intrinsic
def multiply_add(_: Any, first: Any, second: Any, addend: Any) -> Any:
    """first * second + addend, in one instruction.

    Left to fuse them itself (`fastmath`), the compiler chooses by what it compiled before, and so changes last digits.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = FunctionType(values[0].type, [value.type for value in values])
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [values[0].type], kind), values)

    return float64(float64, float64, float64), generate
