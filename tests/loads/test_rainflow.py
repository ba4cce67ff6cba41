import numpy as np
import pytest
import rainflow

from jaxowt.loads import _rainflow, count_cycles


def by_range(cycles):
    ranges, inverse = np.unique(cycles.ranges, return_inverse=True)
    return list(zip(ranges.tolist(), np.bincount(inverse, cycles.counts).tolist(), strict=True))


def signals(seed, size):
    rng, t = np.random.default_rng(seed), np.arange(size)
    yield rng.normal(size=size)
    yield rng.normal(size=size).cumsum()
    yield rng.integers(0, 4, size).astype(float)  # Flat runs and many equal ranges.
    yield rng.normal(size=size).round(1).repeat(3)
    yield np.sin(t) + np.sin(1.01 * t)  # Beats.
    yield (-1.0) ** t * np.abs(t - size // 3)  # One long decay, then growth.
    yield np.r_[9.0, -9.0, (-1.0) ** t, 9.0]  # Constant amplitude inside a large cycle.


def test_the_standards_example():
    cycles = count_cycles([-2, 1, -3, 5, -1, 3, -4, 4, -2])
    assert by_range(cycles) == [(3, 0.5), (4, 1.5), (6, 0.5), (8, 1.0), (9, 0.5)]
    assert cycles.means[cycles.counts == 1].tolist() == [1.0]


@pytest.mark.parametrize(
    "signal", [[], [1], [1, 3], [2, 2], [2] * 500, range(500), [3, 3, 2, 2, 1, 1], [0, 1, 1, 0]]
)
def test_degenerate_signals_match_the_rainflow_package(signal):
    assert by_range(count_cycles(list(signal))) == rainflow.count_cycles(list(signal))


@pytest.mark.parametrize("piece", [7, 500, 1 << 16])
@pytest.mark.parametrize("size", [3, 10, 101, 3000])
def test_random_signals_match_the_rainflow_package(size, piece, monkeypatch):
    monkeypatch.setattr(_rainflow, "_PIECE", piece)
    for signal in signals(size + piece, size):
        ours, theirs = count_cycles(signal), list(rainflow.extract_cycles(signal.tolist()))
        assert by_range(ours) == rainflow.count_cycles(signal.tolist())
        moment = sum(span * mean * count for span, mean, count, *_ in theirs)
        assert (ours.ranges * ours.means) @ ours.counts == pytest.approx(moment, abs=1e-6)


def test_a_repeated_residue_is_what_each_further_repetition_adds():
    for signal in signals(0, 400):
        twice, thrice = (dict(rainflow.count_cycles(np.tile(signal, n))) for n in (2, 3))
        added = {span: count - twice.get(span, 0) for span, count in thrice.items()}
        assert dict(by_range(count_cycles(signal, residue="repeat"))) == {
            span: count for span, count in added.items() if count
        }


def test_a_dropped_residue_leaves_the_closed_cycles():
    assert by_range(count_cycles([-2, 1, -3, 5, -1, 3, -4, 4, -2], residue="drop")) == [(4, 1)]


def test_a_small_signal_on_a_large_mean_keeps_its_cycles():
    assert count_cycles(1e9 + np.tile([0, 1e-3], 50)).counts.sum() == 49.5


def test_a_gap_or_a_matrix_is_refused():
    with pytest.raises(ValueError, match="Sample 2 is not finite"):
        count_cycles([0, 1, np.nan, 1])
    with pytest.raises(ValueError, match="one channel"):
        count_cycles(np.zeros((3, 2)))


def test_pieces_that_are_counted_in_passes_join_up(monkeypatch):
    monkeypatch.setattr(_rainflow, "_PIECE", 4001)
    for signal in signals(0, 13_000):
        for each in (signal, -signal):  # Ties are broken differently at peaks and at valleys.
            assert by_range(count_cycles(each)) == rainflow.count_cycles(each.tolist())
