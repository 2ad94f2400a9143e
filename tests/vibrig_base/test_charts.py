"""The reports' charts: where things fall, and that odd data still give a picture."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vibrig_base.charts import Axis, Dots, Figure, Heatmap, Plot, Polyline, Ribbon
from vibrig_base.charts.axis import Scale, around

VALUES = st.lists(st.none() | st.floats(-1e9, 1e9, width=32), min_size=1, max_size=6)


def drawn(plot):
    return ElementTree.fromstring(Figure([[plot]], "").svg)


def test_a_point_lies_at_the_ticks_that_name_its_values():
    line = Polyline([0, 10], [1e-3, 1e2], "red")
    picture = drawn(Plot([line], Axis(limits=(-5, 15)), Axis(limits=(1e-3, 1e2), log=True)))
    outline = picture.find("path[@stroke='red']").get("d")
    x, y = map(float, re.findall(r"[\d.]+", outline)[2:])
    labels = {each.text: each for each in picture.iter("text")}
    assert x == pytest.approx(float(labels["10"].get("x")), abs=0.1)
    assert y == pytest.approx(float(labels["10²"].get("y")) - 3, abs=0.1)


def test_a_line_breaks_at_a_gap():
    line = Polyline(range(5), [1, 2, None, 2, 1], "red")
    assert drawn(Plot([line], Axis(), Axis())).find("path").get("d").count("M") == 2


@given(VALUES)
def test_any_values_give_true_ticks_and_a_sound_picture(values):
    ticks = Scale(*around([values]), 0, 100).ticks(24)
    assert 1 <= len(ticks) == len(set(ticks.values())) <= 7
    x, y = np.arange(len(values)), np.array(values, float)
    marks = [Dots(x, values, "red"), Ribbon.envelope(x, y, "red", label="<&>")]
    for plot in (Plot(marks, Axis("<x>"), Axis()), Heatmap(y[None], "", "")):
        assert "nan" not in ElementTree.tostring(drawn(plot), "unicode")
