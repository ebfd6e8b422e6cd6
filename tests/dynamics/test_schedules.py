import math

import numpy as np
import pytest

from pdsc_explorer import Schedule

TIMES = np.linspace(5, 69, 2001) + 1e-3


@pytest.mark.parametrize(
    "function",
    [
        lambda time: math.sin(2 * math.pi * time),  # which is 0 at every first sample
        lambda time: math.exp(-((time - 30) ** 2)),
        lambda time: 2.0 if time < 20.3 else 3.0,
        lambda time: 2.5,
    ],
)
def test_a_function_is_followed_to_its_tolerance(function):
    schedule = Schedule.from_function(function, begin=5, duration=64)
    wanted = np.array([function(time) for time in TIMES[:-1]])
    found = [schedule.at(time) for time in TIMES[:-1]]
    assert np.abs(found - wanted).max() <= 1.5e-3 * np.ptp(wanted)
    assert (schedule.times[0], schedule.times[-1]) == (5, 69)


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (2.5, {}, "must be a function"),
        (lambda time: math.inf if time > 3 else 0, {}, r"value at T = 3\.\d+ must be finite"),
        (math.sin, {"interval": 1e-9}, "more than 40,000 samples"),
        (lambda time: math.sin(1e6 * time), {}, "more than 40,000 samples"),
        (math.sin, {"tolerance": 0}, "tolerance must be above 0"),
    ],
)
def test_a_function_that_cannot_be_followed_is_refused(function, options, message):
    with pytest.raises(ValueError, match=message):
        Schedule.from_function(function, duration=10, **options)
