"""The band's bookkeeping, against plain versions, and how the solver uses threads."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.path import Path
from scipy.interpolate import RegularGridInterpolator

from wfmor import threads
from wfmor.plane import band_kernels, tiling
from wfmor.plane.pixel_kernels import Between, interpolate_arrival, interpolate_rows
from wfmor.plane.resampling import periodic_stencils
from wfmor.plane.scar import Scar
from wfmor.plane.solver_kernels import HALF, LASTING, LAYERS, TILE, Tiles

PLACES = st.sets(st.tuples(st.integers(-3, 3), st.integers(-3, 3)), min_size=1)
SEEDS = st.integers(0, 999)
AROUND = list(itertools.product((-1, 0, 1), repeat=2))


def keys_of(places):
    return tiling.key_of(*np.array(sorted(places)).T)


@given(PLACES)
def test_neighbours_are_found(places):
    slots = {place: n for n, place in enumerate(sorted(places), start=1)}
    expected = [[slots.get((a + i, b + j), 0) for i, j in AROUND] for a, b in slots]
    assert band_kernels.neighbour_slots(keys_of(places)).reshape(-1, 9).tolist() == expected


@given(PLACES, PLACES)
def test_tiles_keep_their_cells_when_others_come_and_go(before, after):
    pool = np.zeros((LAYERS, 50, TILE, TILE), np.float32)
    pool[:, 1 : len(before) + 1] = np.arange(1, len(before) + 1)[:, None, None]
    band_kernels.rearrange(pool, band_kernels.slots_of(keys_of(after), keys_of(before)))
    for slot, place in enumerate(sorted(after), start=1):
        if place in before:
            assert np.all(pool[list(LASTING), slot] == sorted(before).index(place) + 1)


@given(PLACES, SEEDS)
def test_a_tile_is_wanted_if_heat_lies_within_half_a_tile(places, seed):
    keys = keys_of(places)
    hottest = 10.0 * (np.random.default_rng(seed).random((len(keys) + 1, 2, 2)) < 0.2)
    expected = set()
    for slot, (a, b) in enumerate(sorted(places), start=1):
        for i, j in np.argwhere(hottest[slot]) * HALF + (TILE * a, TILE * b):
            expected |= {((i + HALF * k) // TILE, (j + HALF * m) // TILE) for k, m in AROUND}
    tiles = Tiles(
        pool=np.zeros((LAYERS, 1, TILE, TILE), np.float32),
        around=band_kernels.neighbour_slots(keys),
        ghosts=np.zeros((2, 0), np.intp),
        is_burning=np.zeros(len(hottest), bool),
        hottest=hottest,
        richest=np.ones(len(hottest)),
    )
    wanted = band_kernels.review(tiles, keys, 500.0, band_kernels.Thresholds(1.0, 0.1, 0.0))
    assert set(zip(*tiling.tile_of(wanted), strict=True)) == expected


@given(st.integers(1, 9), st.integers(1, 9), SEEDS)
def test_a_cell_has_the_mean_fuel_of_what_it_covers(along_x, along_y, seed):
    fuel = np.random.default_rng(seed).choice([0, 0.5, 1, np.nan], (5, 7))
    fuel.flags.writeable = False
    thirds = np.zeros((6 * along_x + 30, 6 * along_y + 30))
    thirds[along_x:, along_y:][:15, :21] = np.kron(np.nan_to_num(fuel), np.ones((3, 3)))
    blocks = thirds[: 6 * along_x, : 6 * along_y].reshape(6, along_x, 6, along_y)
    cells = np.arange(-1, 5)
    means = band_kernels.cell_means(fuel, cells, cells, along_x / 3, along_y / 3)
    np.testing.assert_allclose(means, blocks.mean(axis=(1, 3)), atol=1e-12)
    assert np.array_equal(means > 0, blocks.any(axis=(1, 3)))


def test_arrivals_are_interpolated_bilinearly():
    random = np.random.default_rng(0)
    cells = random.uniform(1, 9, (6, 5))
    x = random.uniform(0, 5, 7)
    y = random.uniform(0, 4, 8)
    exact = RegularGridInterpolator((np.arange(6), np.arange(5)), cells)((x[:, None], y))
    along_x, along_y = (Between(0, axis.astype(np.intp), axis % 1) for axis in (x, y))
    burnt = np.ones((6, 5), np.float32)
    arrival = np.full((7, 8), np.nan)
    interpolate_arrival(cells, burnt, along_x, along_y, np.ones((7, 8)), 5.0, arrival)
    np.testing.assert_allclose(arrival, np.where(exact <= 5, exact, np.nan))


def test_a_periodic_field_is_interpolated_to_sixth_order():
    cells, pixels = (np.sin(2 * np.pi * np.arange(0.5, n) / n)[:, None] for n in (40, 97))
    stencils = periodic_stencils(40, 97, np.float64)
    np.testing.assert_allclose(interpolate_rows(cells, 0, stencils), pixels, atol=1e-7)


def star(random, radius):
    """A closed ring round a random point, which may jut out of 30 × 24 cells."""
    angles = np.arange(9) * 2 * np.pi / 9 * random.choice([-1, 1])
    radii = radius * random.uniform(0.6, 1, 9)
    ring = radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    return np.vstack([ring, ring[0]])


@given(SEEDS)
def test_a_scar_holds_the_cells_inside_overlapping_polygons_with_holes(seed):
    random = np.random.default_rng(seed)
    polygons = [
        [star(random, 12) + at, star(random, 5) + at] for at in random.uniform(0, 30, (3, 2))
    ]
    middles = np.argwhere(np.ones((30, 24))) + 0.5
    expected = np.zeros(30 * 24, bool)
    for outer, hole in polygons:
        expected |= Path(outer).contains_points(middles) & ~Path(hole).contains_points(middles)
    scar = Scar(polygons, (30, 24))
    assert np.array_equal(scar.contains(*np.ogrid[:30, :24]).ravel(), expected)
    assert scar.size == expected.sum()
    counts = np.zeros((10, 6), np.int32)
    scar.count_into(counts, (3, 4))
    assert np.array_equal(counts, expected.reshape(10, 3, 6, 4).sum(axis=(1, 3)))


def box(west, south, east, north):
    return np.array([(west, south), (east, south), (east, north), (west, north), (west, south)])


def test_rings_that_cross_do_not_cancel():
    bow_tie = np.array([(10, 10), (30, 30), (30, 10), (10, 30), (10, 10)]) + (0, 0.01)
    assert Scar([[bow_tie]], (40, 40)).size == 200
    assert Scar([[bow_tie], [box(5, 5, 35, 35)]], (40, 40)).size == 900
    holes = [box(2, 2, 12, 12), box(8, 8, 18, 18), box(30, 30, 35, 35)]
    assert Scar([[box(0, 0, 20, 20), *holes]], (40, 40)).size == 400 - 184


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/\n", {"cpu.max": "max 100000\n"}, np.inf),
        ("0::/job/task\n", {"job/cpu.max": "200000 100000", "job/task/cpu.max": "max 100000"}, 2),
        (
            "5:memory:/docker/a\n4:cpu,cpuacct:/docker/a\n",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50000\n", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            0.5,
        ),
        ("4:cpu:/\n", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000"}, np.inf),
    ],
)
def test_a_containers_quota_is_read(tmp_path, groups, files, quota):
    for name, content in {"groups": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    assert threads.cpu_quota(tmp_path, tmp_path / "groups") == quota


def test_the_quota_bounds_the_workers(monkeypatch):
    monkeypatch.setattr(threads, "_own_quota", lambda: 0.5)
    assert threads.worker_count(None) == 1


def test_solves_outlive_the_main_thread_and_survive_a_fork():
    program = """
import os, threading, wfmor
case = wfmor.ignition(length=(160, 160), duration=60)
print(case.solve(workers=2, fields=False).burnt_area(), flush=True)
def later():
    threading.main_thread().join()
    print(case.solve(workers=2, fields=False).burnt_area())
    print(case.ensemble(beta=[558.49, 560], workers=2).areas[0])
if hasattr(os, "fork") and os.fork() == 0:
    os._exit(case.solve(workers=2).burnt_area() == 0)
assert not hasattr(os, "fork") or os.wait()[1] == 0
threading.Thread(target=later).start()
"""
    areas = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert len(areas) == 3 and len(set(areas)) == 1
