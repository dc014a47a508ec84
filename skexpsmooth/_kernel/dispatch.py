"""Which kernel does the work."""

import os
from functools import cache

from .._base.warn import warn
from .native import NativeKernel, find_extension
from .reference.kernel import NumpyKernel

Kernel = NativeKernel | NumpyKernel


@cache
def available_kernels() -> dict[str, Kernel]:
    """Every kernel that runs here, fastest first."""
    kernels: dict[str, Kernel] = {}
    if extension := find_extension():
        for name in extension.instruction_sets():
            kernels[name] = NativeKernel(extension, name)
    return kernels | {"numpy": NumpyKernel()}


def kernel_name() -> str:
    """The fastest kernel, unless the variable SKEXPSMOOTH_KERNEL names another."""
    kernels = available_kernels()
    name = os.environ.get("SKEXPSMOOTH_KERNEL") or next(iter(kernels))
    if name not in kernels:
        raise ValueError(
            f"SKEXPSMOOTH_KERNEL is {name!r}, which does not run here. Unset it, or "
            f"choose from {list(kernels)}."
        )
    return name


@cache
def kernel() -> Kernel:
    """The kernel of this process. Warns once if there is no compiled one."""
    if len(available_kernels()) == 1 and not os.environ.get("SKEXPSMOOTH_KERNEL"):
        warn(
            "skexpsmooth's compiled kernel is missing or out of date, so the much "
            "slower NumPy kernel is in use. To get the fast one, install a C compiler "
            "and the Python headers, then reinstall skexpsmooth with pip's "
            "--no-cache-dir; inside a clone, with `pip install -e .`. Set "
            "SKEXPSMOOTH_KERNEL=numpy to keep NumPy and silence this warning."
        )
    return available_kernels()[kernel_name()]
