"""An editor can tell what the public functions return. ``make lint`` has mypy check this file."""

from typing import assert_type

import numpy as np

import wfmor
from wfmor.checks import FloatArray
from wfmor.models.protocol import CaseLike
from wfmor.online.solution import ReducedTrajectory
from wfmor.plane.case import PlaneCase
from wfmor.plane.trajectory import PlaneTrajectory


def test_strips_and_planes_are_what_their_types_say(small_rom: wfmor.ReducedModel) -> None:
    strip = assert_type(wfmor.ignition(duration=1), wfmor.Case)
    plane = assert_type(wfmor.ignition(length=(80, 80), duration=1), PlaneCase)
    cases: list[CaseLike] = [strip, plane]
    assert [case.dimensions for case in cases] == [len(case.axes) for case in cases] == [1, 2]

    assert type(assert_type(strip.solve(), wfmor.Trajectory)) is wfmor.Trajectory
    assert type(assert_type(plane.solve().at(1), PlaneTrajectory)) is PlaneTrajectory
    assert type(assert_type(wfmor.fire(strip.initial[0]), wfmor.Case)) is wfmor.Case
    assert type(assert_type(wfmor.fire(plane.initial[0], length=(80, 80)), PlaneCase)) is PlaneCase
    assert type(assert_type(small_rom.solve(), ReducedTrajectory)) is ReducedTrajectory
    assert type(assert_type(small_rom.solve_batch(fronts_only=True), FloatArray)) is np.ndarray
