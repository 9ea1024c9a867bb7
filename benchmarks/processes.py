"""Time and memory of a whole process, on Linux."""

import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

# A child inherits its parent's peak memory, so a small process in between starts the command.
_STARTER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_bytes: float


def measured(command: Sequence[object], environment: Mapping[str, str] | None = None) -> Cost:
    seconds, kibibytes = subprocess.check_output(
        [sys.executable, "-c", _STARTER, *map(str, command)], env=environment
    ).split()
    return Cost(float(seconds), 1024 * float(kibibytes))
