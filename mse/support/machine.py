"""How much memory this process may use, within any limits of a shell, container or batch job."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

# For each version of Linux's control groups: its folder, and the names of the limit, the memory in
# use, and the part of that which is only a cache of files.
_CGROUPS = {
    "": ("", "memory.max", "memory.current", "file"),
    "memory": ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_cache"),
}


def room_in_cgroups(root: Path = Path("/")) -> Iterator[int]:
    """The bytes left in the process's own group and in each above it, where there is a limit."""
    groups = [("", "/"), ("memory", "/")]  # a container may hide its place in the tree
    with contextlib.suppress(OSError):
        lines = [
            line.split(":", 2) for line in (root / "proc/self/cgroup").read_text().splitlines()
        ]
        groups += [(kind, place) for _, kinds, place in lines for kind in kinds.split(",")]
    for kind, place in (group for group in groups if group[0] in _CGROUPS):
        mount, limit, used, cache = _CGROUPS[kind]
        own = Path(place.lstrip("/"))
        for folder in (root / "sys/fs/cgroup" / mount / each for each in (own, *own.parents)):
            with contextlib.suppress(OSError, ValueError):  # no such group, or its limit is "max"
                room = int((folder / limit).read_text())
                with contextlib.suppress(OSError, ValueError, KeyError):
                    words = (folder / "memory.stat").read_text().split()
                    cached = int(dict(zip(words[::2], words[1::2], strict=False))[cache])
                    room -= int((folder / used).read_text()) - cached
                yield room


def _room_in_ulimits() -> Iterator[int]:
    if sys.platform != "linux":  # elsewhere they are absent or not enforced
        return
    import resource

    used = psutil.Process().memory_info()
    for kind, size in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield limit - size


def available_memory() -> float:
    """Bytes."""
    return max(
        min(psutil.virtual_memory().available, *room_in_cgroups(), *_room_in_ulimits(), 2**62), 0
    )
