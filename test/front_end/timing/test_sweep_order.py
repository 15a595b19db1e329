import math

import numpy as np
import pytest

from niching_mcl import Scan
from niching_mcl.core.beams import Beams
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.front_end.timing.sweep_order import Order, SweepOrder


def timed(increment, time_increment, mount=(0.0, 0.0, 0.0)):
    return Scan(np.full(100, 2.0), 1.0, increment, 0, 10, mount, time_increment=time_increment)


@pytest.mark.parametrize("time_increment", [0.0, -1e-3, 1.0], ids=["none", "negative", "in milliseconds"])
def test_an_unusable_time_increment_gives_no_sweep(time_increment):
    assert SweepOrder().read(timed(math.tau / 100, time_increment), period=0.1) is None


@pytest.mark.parametrize("increment", [math.tau / 100, -math.tau / 100, 0.03])
@pytest.mark.parametrize("learned", [Order(1), Order(-1), Order(1, 0.25)])
def test_a_points_bearing_tells_when_it_was_taken(increment, learned):
    scan, order = timed(increment, 1e-3, mount=(0.3, -0.1, 2.5)), SweepOrder()
    beams, order.learned = Beams.from_scan(scan, SensorParameters()), learned
    expected = learned.direction * np.roll(np.arange(100) - 49.5, round(100 * learned.seam)) * 1e-3
    assert order.read(scan, 0.1).times(beams.points, beams.origin) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("lead", "learned"), [(0.01, None), (0.1, Order(-1))])
def test_another_order_must_fit_clearly_better(lead, learned):
    order = SweepOrder()
    order.read(timed(math.tau / 100, 1e-3), 0.1)
    for _ in range(20):
        order.learn(lambda sweep: 0.8 + lead * (sweep.seconds < 0 and not sweep.seam))
    assert order.learned == learned


def test_trials_need_a_turn_and_grow_rare():
    order = SweepOrder()
    order.read(timed(math.tau / 100, 1e-3), 0.1)
    assert not order.is_due(0.1)
    assert order.is_due(1.0) and 10 < sum(order.is_due(1.0) for _ in range(400)) < 30
