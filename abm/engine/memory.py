"""Find how much memory a run may count on."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")


@cache
def free_memory() -> int:
    """Give the bytes free when first asked, within any limit of a container, job or shell."""
    limits = [psutil.virtual_memory().available]
    process = psutil.Process()
    if hasattr(process, "rlimit"):
        allowed = process.rlimit(psutil.RLIMIT_AS)[0]
        if allowed != psutil.RLIM_INFINITY:
            limits.append(max(allowed - process.memory_info().vms, 0))
    return int(min(limits + _cgroup_limits()))


def _cgroup_limits() -> list[int]:
    limits = []
    files = [_CGROUPS / "memory.max", _CGROUPS / "memory" / "memory.limit_in_bytes"]
    with suppress(OSError, IndexError):
        own = Path(Path("/proc/self/cgroup").read_text().split("0::/")[1].strip())
        files += [_CGROUPS / group / "memory.max" for group in (own, *own.parents)]
    for file in files:
        with suppress(OSError, ValueError):
            limits.append(int(file.read_text()))
    return limits
