import argparse

import numpy as np
import pytest

from gnssweight import InputError, Study
from gnssweight.cli import demo
from gnssweight.simulation.demos import true_error_m
from gnssweight.simulation.scenarios import SCENARIOS


def write(*words):
    parser = argparse.ArgumentParser()
    demo.register(parser.add_subparsers())
    arguments = parser.parse_args(["demo", *map(str, words)])
    return arguments.run(arguments)


def test_the_demo_site_is_labelled_simulated_and_solves_to_its_truth(tmp_path):
    write(tmp_path / "site")
    files = [tmp_path / "site" / name for name in ("base.obs", "rover.obs", "orbits.nav")]
    assert all(b"SIMULATED" in path.read_bytes()[:2000] for path in files)
    study = Study.open(*files)
    result = study.solve("sigma-delta", session_s=600)
    assert result.enu_m == pytest.approx([80, 60, 1], abs=0.002)
    error_m = true_error_m(SCENARIOS["street"].title, study.baseline, result.solutions)
    assert error_m.shape == (36, 3)
    assert np.abs(error_m).max() < 0.01
    assert true_error_m("", study.baseline, result.solutions) is None


def test_other_files_are_replaced_only_when_asked(tmp_path):
    (tmp_path / "rover.obs").write_text("mine")
    with pytest.raises(InputError, match=r"already holds rover\.obs"):
        write(tmp_path, "--kind", "moving")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    write(tmp_path, "--kind", "moving", "--overwrite")
    assert "2025-06-01T07:00:04,-74.0000,40.0000,0.0000" in (tmp_path / "track.csv").read_text()
    assert write(tmp_path, "--kind", "moving") == 0  # the same files again lose nothing
