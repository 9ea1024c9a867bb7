import base64
from dataclasses import replace

import numpy as np
import pytest

from gnssweight import SiteModel, Study
from gnssweight.analysis.accuracy.gains import scatter_mm
from gnssweight.core.days import days_of
from gnssweight.core.gpstime import DAY_NS, SECOND_NS
from gnssweight.core.notices import of_kind
from gnssweight.sitemodel import cells, fitting, rounds
from tests.sitemodel.sites import OPEN, displaced, opened, patchy


def day(number, seed=5):
    site = replace(OPEN, start=f"2025-06-{1 + number:02}T10:00:00", interval_s=60)
    return patchy(opened(site, number).baseline, seed)


def scatter(baseline, **changes):
    return scatter_mm(Study(baseline).solve("site-model", session_s=600, **changes).solutions)


def fit_of(baseline, model):
    (notice,) = of_kind(Study(baseline).solve("site-model", site_model=model).warnings, "site-model-fit")
    return notice


@pytest.fixture(scope="module")
def model():
    return Study(day(0)).site_model()


def test_a_model_that_fits_adds_to_the_days_own_data(model):
    assert scatter(day(1), site_model=model) < 0.7 * scatter(day(1))
    assert fit_of(day(1), model).values["share"] > 0.8


def test_a_model_of_a_site_that_has_changed_costs_nothing_and_is_said_to_fit_poorly(model):
    changed = day(20, seed=6)
    assert scatter(changed, site_model=model) < 1.03 * scatter(changed)
    assert "last updated 20 days before these data, fits poorly" in fit_of(changed, model)


def test_data_that_follow_at_once_or_lie_between_a_models_days_are_not_its_own_hours(model):
    following = opened(replace(OPEN, start="2025-06-01T14:00:00", duration_s=1200)).baseline
    grown = Study(day(2)).site_model(site_model=model)
    for baseline, saved in ((following, model), (day(1), grown)):
        warnings = Study(baseline).solve("site-model", site_model=saved).warnings
        assert not of_kind(warnings, "site-model-seen", "site-model-fallback")
    assert of_kind(Study(day(2)).solve("site-model", site_model=grown).warnings, "site-model-seen")
    assert Study(day(2)).site_model(site_model=grown) == grown


def test_a_growing_model_keeps_its_size_and_does_not_absorb_a_drift(model, monkeypatch):
    monkeypatch.setattr(cells, "MOST_CELLS", 2 * len(model.learned.sky.cells))
    positions_mm = []
    for drift_m in (0, 0.001):
        grown, found = model, []
        for number in (1, 2, 3):
            study = Study(displaced(day(number), number * drift_m * np.array([1, 0, -1])))
            found.append(1e3 * study.solve("site-model", site_model=grown).enu_m)
            grown = study.site_model(site_model=grown)
        positions_mm.append(np.array(found))
    assert positions_mm[1] - positions_mm[0] == pytest.approx(np.outer([1, 2, 3], [1, 0, -1]), abs=0.02)
    assert len(grown.learned.sky.cells) == cells.MOST_CELLS
    assert grown.learned.sky.cells.kept.min() < 0.98
    assert len(grown.spans_ns) == 4


def test_format_1_opens_with_its_meaning_and_grows(model):
    old = model.learned.sky.cells
    layout = [
        ("direction_deg", "<f4", 3),
        ("band", "u1"),
        ("satellite", "<u2"),
        ("mean", "<f4"),
        ("noise", "<f4"),
    ]
    records = np.empty(len(old), layout)
    for name in records.dtype.names:
        records[name] = getattr(old, name)
    stored = {key: v for key, v in model.to_json().items() if key not in ("pauses", "hours", "slow_power")}
    loaded = SiteModel.from_json(
        stored | {"format": 1, "cells": base64.b64encode(records.tobytes()).decode()}
    )
    assert loaded.learned.sky.cells.mean == pytest.approx(old.mean)
    assert SiteModel.from_json(loaded.to_json()).learned.regression.slow_power == 0.5
    assert len(Study(day(1)).site_model(site_model=loaded).learned.sky.cells) > 1.5 * len(old)


@pytest.mark.parametrize(
    ("spans_h", "days"),
    [
        ([(16, 64)], [24, 24]),
        ([(8, 10), (14, 16), (31, 35)], [4, 4]),
        ([(20, 30)], [10]),
        ([(0, 25)], [25]),
        ([(0, 23), (24, 48)], [23, 24]),
    ],
)
def test_days_start_after_a_long_pause_or_after_24_hours(spans_h, days):
    hours = np.concatenate([np.arange(*span) for span in spans_h])
    assert np.bincount(days_of(DAY_NS + hours * 3600 * SECOND_NS)).tolist() == days


def test_what_does_not_settle_is_said(monkeypatch):
    monkeypatch.setattr(fitting, "MOST_ROUNDS", 2)
    assert of_kind(Study(day(0)).solve("site-model", session_s=600).warnings, "site-model-unsettled")
    monkeypatch.setattr(rounds, "MOST_ROUNDS", 1)
    assert "does not settle" in Study(day(0)).solve("site-model").warnings[0]
