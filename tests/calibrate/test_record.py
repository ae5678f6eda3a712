"""Gaps in a canonical dataset."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ident
from ident.models.sludge.record import prepare
from plant import BSM1
from plant.reduced.equations import AERATION, S_NH


def prepared(dataset, frame):
    return prepare(replace(dataset, frame=frame), BSM1, "scaled", None)


def test_a_short_input_gap_is_interpolated_and_counted(storm):
    frame = storm.frame.assign(KLa_3=storm.frame.index.to_numpy(float))
    frame.loc[50:57, "KLa_3"] = np.nan
    record = prepared(storm, frame)
    assert record.drives[0].begin[:, AERATION + 2] == pytest.approx(np.arange(288))
    assert record.notes == ("KLa_3: 8 values in short gaps were interpolated.",)


@pytest.mark.parametrize("rows_are_absent", [False, True])
def test_a_long_gap_starts_a_segment_with_its_own_warm_up(storm, rows_are_absent):
    frame = storm.frame.copy()
    frame.loc[100:119, "Q_a"] = np.nan
    record = prepared(storm, frame.dropna() if rows_are_absent else frame)
    inside = record.segment >= 0
    assert record.segment[inside].tolist() == [0] * 100 + [1] * 169
    assert record.scored[inside].tolist() == [True] * 100 + [False] * 96 + [True] * 73
    assert np.isfinite(record.measured(["S_O_3"])).sum() == 100 + 73


def test_the_sludge_is_carried_across_a_long_gap(storm, calibration):
    frame = storm.frame.drop(index=range(100, 130))
    whole, broken = (
        ident.validate(calibration, replace(storm, frame=f)).predictions["S_NH_5_model"][-50:]
        for f in (storm.frame, frame)
    )
    assert broken.to_numpy() == pytest.approx(whole.to_numpy(), abs=0.3)


def test_after_weeks_without_data_the_model_starts_afresh(storm):
    frame = pd.concat([storm.frame, storm.frame.assign(time=storm.time + 40)])
    assert [len(drive.time) for drive in prepared(storm, frame).drives] == [289, 289]


def test_a_measurement_gap_stays_a_gap(storm):
    frame = storm.frame.copy()
    frame.loc[10:11, "S_O_3"] = np.nan
    assert np.flatnonzero(np.isnan(prepared(storm, frame).measured(["S_O_3"]))).tolist() == [10, 11]


def test_daily_laboratory_ammonium_is_interpolated_and_said_to_be(storm):
    frame = storm.frame.assign(S_NH_in=np.nan)
    frame.loc[[48, 144, 240], "S_NH_in"] = [20, 40, 30]
    record = prepared(storm, frame)
    assert record.drives[0].begin[[0, 96, 280], S_NH] == pytest.approx([20, 30, 30])
    assert "sparse" in record.notes[0]
