"""The outside functions that compiled code calls.

Left to itself LLVM searches the process for them, and what it finds there depends on the platform.
"""

import ctypes
import sys
from functools import cache

import llvmlite.binding as llvm

from ..._errors import UnsupportedError

# What formulas and loops call, and what LLVM may put in the place of an intrinsic or a loop.
C_FUNCTIONS = (
    "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "pow", "sqrt", "fmod", "tgamma", "erfc", "ldexp",
    "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
    "fabs", "floor", "ceil", "trunc", "rint", "nearbyint", "fmin", "fmax", "fma", "memcpy", "memmove", "memset",
)  # fmt: skip
# LLVM uses these only on the platforms that have them.
_OPTIONAL = ("exp10", "sincos", "__exp10", "__sincos_stret", "bzero", "__bzero", "memset_pattern16")
SPECIAL_FUNCTIONS = {  # of SciPy, with the number of their arguments
    "ndtri": 1, "gammainc": 2, "gammaincc": 2, "gammaincinv": 2, "gammainccinv": 2, "betainc": 3,
}  # fmt: skip
PREFIX = "sbml_ptdl_"


@cache
def bind_c_library() -> None:
    # Elsewhere the interpreter is itself linked with the C and maths libraries.
    library = ctypes.CDLL({"win32": "ucrtbase", "darwin": "libSystem.B.dylib"}.get(sys.platform))
    for name in (*C_FUNCTIONS, *_OPTIONAL):
        if hasattr(library, name):
            llvm.add_symbol(name, ctypes.cast(getattr(library, name), ctypes.c_void_p).value)
        elif name in C_FUNCTIONS and not llvm.address_of_symbol(name):  # LLVM would end the process
            raise UnsupportedError(f"The C library of this platform has no {name}, so no model can be compiled here.")


@cache
def bind_special_functions() -> None:
    from scipy.special import cython_special

    api = ctypes.pythonapi
    signature_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(("PyCapsule_GetPointer", api))
    for key, capsule in cython_special.__pyx_capi__.items():
        name = key.removeprefix("__pyx_fuse_").lstrip("0123456789")
        signature = signature_of(capsule)
        if name in SPECIAL_FUNCTIONS and signature.startswith(b"double (" + b"double, " * SPECIAL_FUNCTIONS[name]):
            llvm.add_symbol(PREFIX + name, address_of(capsule, signature))
