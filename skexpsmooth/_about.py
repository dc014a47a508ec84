"""What is installed, for bug reports and benchmarks."""

import platform
from importlib import metadata

from ._kernel.dispatch import kernel_name
from ._version import __version__

_REQUIRED = ("scikit-learn", "numpy", "scipy", "joblib", "narwhals")
_OPTIONAL = ("pandas", "polars", "holidays", "matplotlib", "tqdm", "dask")


def show_versions() -> None:
    """Print the kernel and instruction set in use, and the versions of dependencies.

    Examples
    --------
    >>> import skexpsmooth
    >>> skexpsmooth.show_versions()
    skexpsmooth: ...
    kernel: ...
    instruction set: ...
    """
    name = kernel_name()
    print(f"skexpsmooth: {__version__}")
    print(f"kernel: {'numpy' if name == 'numpy' else 'compiled'}")
    print(f"instruction set: {'none' if name == 'numpy' else name}")
    print(f"python: {platform.python_version()} on {platform.platform()}")
    for package in (*_REQUIRED, *_OPTIONAL):
        try:
            print(f"{package}: {metadata.version(package)}")
        except metadata.PackageNotFoundError:
            print(f"{package}: not installed")
