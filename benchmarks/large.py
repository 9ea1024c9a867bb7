"""A simulated 24 h at 1 s: memory, and how time grows with the data."""

import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.processes import measured
from gnssweight.simulation.simulator import simulate
from gnssweight.simulation.site import SimulatedSite

DAY = SimulatedSite(name="day", duration_s=86_400, interval_s=1, signals=("G1", "E1", "C2"))


def write(site: SimulatedSite, folder: Path) -> list[Path]:
    files = simulate(site).files()
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in files]


def run() -> list[tuple[str, str]]:
    rows, seconds = [], {}
    for hours in (2.4, 24):
        with tempfile.TemporaryDirectory() as folder:
            base, rover, orbits = write(replace(DAY, duration_s=hours * 3600), Path(folder))
            command = [sys.executable, "-m", "gnssweight"]
            info = json.loads(subprocess.check_output([*command, "info", rover, "--json"]))
            phases = sum(
                n for codes in info["counts"].values() for code, n in codes.items() if code[0] == "L"
            )
            files = ["--base", base, "--rover", rover, "--orbits", orbits]
            cost = measured([*command, "solve", *files, "--session", "600", "--json"])
        seconds[hours] = cost.seconds
        label = f"Simulated {hours:g} h at 1 s, {phases / info['epochs']:.0f} satellites, five schemes"
        rows.append((label, f"{cost.seconds:.1f} s, {cost.peak_bytes / 1e9:.2f} GB"))
    return [*rows, ("Time for ten times the data", f"{seconds[24] / seconds[2.4]:.1f} times")]
