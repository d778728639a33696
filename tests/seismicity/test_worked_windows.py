import numpy as np
import pytest

from smdb.seismicity.decluster import windows


def test_gardner_and_knopoffs_lines_pass_near_their_table():
    km, days = windows(np.array([5.0, 7.0]), "gardner-knopoff")
    assert (km, days) == (pytest.approx([40, 70], rel=0.02), pytest.approx([155, 915], rel=0.08))


def test_uhrhammers_window_at_magnitude_six():
    assert np.ravel(windows(np.array([6.0]), "uhrhammer")) == pytest.approx([44.70, 93.69], rel=1e-3)
