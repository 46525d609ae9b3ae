"""Name the processor that a benchmark runs on, and make it behave like one with AVX2 alone."""

import os
import platform
import sys

import llvmlite.binding
import numpy as np

# The target is Haswell, the first processor with AVX2.
_KERNELS_FOR_AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+f16c,+lzcnt,+popcnt,+movbe,+sse4.2",
}


def _without_avx512() -> dict[str, str]:
    """The environment that holds Numba and NumPy to AVX2, for aotflow and the peer alike."""
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    wider = [name for name in found if name.startswith(("AVX512", "X86_V4"))]
    return _KERNELS_FOR_AVX2 | {"NPY_DISABLE_CPU_FEATURES": " ".join(wider)}


def choose_processor(avx2: bool) -> str:
    """Describe the processor. For `avx2` the program starts again, since imports fix the choice."""
    host = f"{platform.machine()}, {llvmlite.binding.get_host_cpu_name()}"
    if not avx2:
        return host
    if os.environ.get("NUMBA_CPU_NAME") != _KERNELS_FOR_AVX2["NUMBA_CPU_NAME"]:
        command = [sys.executable, *sys.orig_argv[1:]]
        os.execve(sys.executable, command, os.environ | _without_avx512())
    return f"{host}, held to AVX2"
