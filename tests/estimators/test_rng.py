import numpy as np
import pytest

from lassomagic.estimators.rng import RandomStream
from lassomagic.estimators.splits import lassopack_folds


@pytest.mark.parametrize(
    ("seed", "start"), [(12345, [0.35762972]), (123, [0.31320018, 0.55597912, 0.93828511])]
)
def test_starts_as_statas_does(seed, start):
    np.testing.assert_allclose(RandomStream(seed).uniforms(len(start)), start, rtol=0, atol=5e-9)


def test_the_check_value_of_the_cpp_standard():
    """The 10,000th output of std::mt19937_64 from its default seed."""
    assert RandomStream(5489).uniforms(10_000)[-1] == ((9981545732273789042 >> 11) + 0.5) / 2**53


def test_pieces_copies_and_saved_states_continue_one_sequence():
    whole, stream = RandomStream(1).uniforms(1000), RandomStream(1)
    pieces = np.concatenate([stream.uniforms(count) for count in (0, 1, 311, 312, 5)])
    assert (pieces == whole[:629]).all()
    for other in (stream.copy(), RandomStream.from_state(stream.state), stream):
        assert (other.uniforms(371) == whole[629:]).all()


def test_folds_are_statas():
    folds = lassopack_folds(RandomStream(123), 97, 10) + 1
    assert folds[:12].tolist() == [4, 6, 10, 8, 2, 3, 10, 3, 9, 5, 3, 7]


def test_no_fold_is_empty():
    for rows in range(2, 60):
        for count in {2, rows // 2 + 1, rows}:
            assert set(lassopack_folds(RandomStream(), rows, count)) == set(range(count))
