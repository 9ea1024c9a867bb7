"""Speed and memory of reading a large RINEX 3 file of made-up values: python benchmarks/reading.py

Each reading runs in a fresh process. It is timed from the path to the decoded code, phase and C/N0 of
two bands of GPS and Galileo, which is what a dual-frequency solution uses.
"""

import json
import subprocess
import sys
import tempfile
import time
import warnings
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

LARGE_BYTES = 200_000_000
SMALL_BYTES = 300_000  # georinex would need hours for the large file
REPEATS = 3
SIGNALS = {"G": "1C 2W 2L 5Q", "E": "1C 5Q 7Q 8Q", "R": "1C 2P", "C": "2I 7I 6I"}
IN_USE = {"G": ("1C", "2W"), "E": ("1C", "5Q")}
SATELLITES_PER_SYSTEM = 10


def _header() -> str:
    lines = [(f"{3.04:9}{'':11}{'OBSERVATION DATA':20}M", "RINEX VERSION / TYPE"), ("MADE UP", "MARKER NAME")]
    for system, signals in SIGNALS.items():
        codes = [kind + signal for signal in signals.split() for kind in "CLDS"]
        for at in range(0, len(codes), 13):
            start = "" if at else f"{system}{len(codes):5d}"
            lines.append((f"{start:7}" + " ".join(codes[at : at + 13]), "SYS / # / OBS TYPES"))
    lines += [
        ("  2025     1     1     0     0    0.0000000     GPS", "TIME OF FIRST OBS"),
        ("", "END OF HEADER"),
    ]
    return "".join(f"{content:60}{label}\n" for content, label in lines)


def _records(random: np.random.Generator) -> str:
    """One epoch's records. A fifth of the satellites lack the later signals, so line lengths vary."""
    lines = []
    for system, signals in SIGNALS.items():
        for prn in range(1, SATELLITES_PER_SYSTEM + 1):
            count = len(signals.split()) if prn % 5 else 1
            values = random.uniform([2e7, 1e8, -4e3, 25], [2.6e7, 1.4e8, 4e3, 52], (count, 4))
            lines.append(
                f"{system}{prn:02d}" + "".join(f"{value:14.3f} 7" for value in values.ravel()) + "\n"
            )
    return "".join(lines)


def _write(path: Path, size_bytes: int) -> None:
    random = np.random.default_rng(0)
    blocks = [_records(random) for _ in range(50)]
    with path.open("w", newline="") as file:
        file.write(_header())
        for second in range(size_bytes // (len(blocks[0]) + 36)):
            moment = datetime(2025, 1, 1) + timedelta(seconds=second)
            count = len(SIGNALS) * SATELLITES_PER_SYSTEM
            file.write(f"> {moment:%Y %m %d %H %M %S}.0000000  0{count:3d}\n{blocks[second % len(blocks)]}")


def _peak_bytes() -> int:
    """The whole process's largest resident size; 0 without Linux's /proc."""
    status = Path("/proc/self/status")
    return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0]) if status.exists() else 0


def _measure(path: str, reader: str) -> dict[str, float]:
    import gnssweight.formats.reading
    from gnssweight.core.records import Observations

    if reader == "georinex":
        import georinex

        warnings.simplefilter("ignore")
    start = time.perf_counter()
    source = georinex.load(path, useindicators=True, use=set(IN_USE)) if reader == "georinex" else path
    (record,) = gnssweight.formats.reading.read(source)
    assert isinstance(record, Observations)
    for system, table in record.systems.items():
        used = [kind + signal for signal in IN_USE.get(system, ()) for kind in "CLS"]
        for code in table.columns if reader == "all" else used:
            assert np.isfinite(table.columns[code].values).any()
    return {"seconds": time.perf_counter() - start, "peak_bytes": _peak_bytes()}


def _best(path: Path, reader: str = "used", repeats: int = REPEATS) -> dict[str, float]:
    command = [sys.executable, __file__, str(path), reader]
    results = [json.loads(subprocess.check_output(command)) for _ in range(repeats)]
    return min(results, key=lambda result: result["seconds"])


def run() -> list[tuple[str, str]]:
    """Rows of label and measured value."""
    with tempfile.TemporaryDirectory() as folder:
        large, tenth, small = (Path(folder) / f"{name}.rnx" for name in ("large", "tenth", "small"))
        for path, size_bytes in (large, LARGE_BYTES), (tenth, LARGE_BYTES // 10), (small, SMALL_BYTES):
            _write(path, size_bytes)
        used, everything, shorter = _best(large), _best(large, "all", 1), _best(tenth)
        ours, theirs = _best(small), _best(small, "georinex", 1)

    def speed(result: dict[str, float], size_bytes: int) -> str:
        return f"{size_bytes / 1e6 / result['seconds']:.3g} MB/s"

    peak = f"{used['peak_bytes'] / LARGE_BYTES:.2f} times the file" if used["peak_bytes"] else "needs Linux"
    return [
        ("Reading 200 MB of RINEX 3, signals in use (target: 60 MB/s)", speed(used, LARGE_BYTES)),
        ("The same, all observation codes", speed(everything, LARGE_BYTES)),
        ("Peak memory of the process, signals in use (target: under 3)", peak),
        ("Time for 200 MB over time for 20 MB (target: 12)", f"{used['seconds'] / shorter['seconds']:.1f}"),
        ("Reading 0.3 MB, signals in use", speed(ours, SMALL_BYTES)),
        ("The same with georinex (GPS and Galileo, with flags)", speed(theirs, SMALL_BYTES)),
    ]


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(json.dumps(_measure(*sys.argv[1:])))
    else:
        for label, value in run():
            print(f"{label}: {value}")
