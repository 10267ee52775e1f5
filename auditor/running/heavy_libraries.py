"""What a worker does for libraries such as PyTorch, which are slow to start and have threads of their own."""

import contextlib
import ctypes
import os
import re
import sys

import numpy as np

_HEAVY = ("torch", "jax", "tensorflow", "numba")
# What OpenBLAS calls this function in NumPy's wheels since 2.0, in earlier ones, and in a build of its own.
_SET_BLAS_THREADS = ("scipy_openblas_set_num_threads64_", "openblas_set_num_threads64_", "openblas_set_num_threads")
# PyTorch's words for an argument that is no tensor, NumPy's for a tensor's methods, and those for floats of two widths.
_WANTS_A_TENSOR = re.compile(
    r"(must be|expected) (a )?Tensor.*(ndarray|list)|invalid combination of arguments.*(ndarray|list)"
    r"|order must be str|unexpected keyword argument '(dim|keepdim)'|Cannot interpret .* as a data type"
    r"|'numpy.ndarray' object has no attribute|Double.*Float|Float.*Double|double != float"
)


def is_any_loaded() -> bool:
    """Return whether one of them has been imported, or is being."""
    return any(name in sys.modules for name in _HEAVY)


def keep_torch_to_one_thread(inherited: bool) -> None:
    """Leave the other cores to the other workers, unless the user has said how many threads to use.

    A PyTorch that a fork `inherited` must use one, since it would wait for ever for threads that were not copied.
    """
    set_threads = getattr(sys.modules.get("torch"), "set_num_threads", None)
    if set_threads and (inherited or "OMP_NUM_THREADS" not in os.environ):
        set_threads(1)


def keep_numpy_to_one_thread() -> None:
    """Do the same for NumPy's matrix products. Their idle threads spin, which takes three times the CPU time."""
    if os.environ.keys().isdisjoint(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")):
        with contextlib.suppress(OSError, AttributeError):  # another library, or a system that does not show it
            library = ctypes.CDLL(np.linalg._umath_linalg.__file__)
            for name in _SET_BLAS_THREADS:
                if hasattr(library, name):
                    library[name](1)


def advice_on(message: str) -> str:
    """Return what to add to the message of an exception, if it says that PyTorch was handed what it cannot take."""
    if "torch" in sys.modules and _WANTS_A_TENSOR.search(message):
        return " (the function is given no tensor, so start it with torch.as_tensor(..., dtype=torch.float32))"
    return ""
