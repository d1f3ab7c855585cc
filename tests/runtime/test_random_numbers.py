import numpy as np
import pytest
from scipy import stats

from hsgen.runtime import dense
from hsgen.runtime.vector.random import BLOCK_BITS, Noise, derive_key
from tests.helpers.chains import chain, links_of, theory


@pytest.mark.parametrize(
    ("counter", "key", "answer"),
    [
        ((0, 0, 0, 0), (0, 0), (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)),
        ((0xFFFFFFFF,) * 4, (0xFFFFFFFF,) * 2, (0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD)),
        (
            (0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344),
            (0xA4093822, 0x299F31D0),
            (0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1),
        ),
    ],
)
def test_philox_gives_the_known_answers_of_random123(counter, key, answer):
    draw, block = divmod(counter[1], 2**BLOCK_BITS)
    noise = Noise(int(np.array(key, "<u4").view("<i8")[0]), counter[0], counter[2], counter[3], 1.0)
    assert tuple(dense.words(block + 1, noise, draw)[-2:].view("<u4")) == answer


def test_normals_are_box_muller_to_double_precision():
    noise = Noise.for_item(5, 17)
    words = dense.words(50_000, noise, 3)
    radius = np.sqrt(-2 * np.log(((words >> 24) + 0.5) / 2**40))
    angle = (((words >> 2) % 2**22 + 0.5) / 2**22 - 0.5) * np.pi / 2
    pairs = np.stack([np.cos(angle) * np.where(words & 1, -1, 1), np.sin(angle)], axis=1)
    expected = radius[:, None] * np.where((words & 2)[:, None], pairs, pairs[:, ::-1])
    np.testing.assert_allclose(dense.normals(200_000, noise, 3), expected.ravel(), rtol=0, atol=5e-15)


def test_normals_are_normal():
    normals = dense.normals(1_000_000, Noise.for_item(1, 0), 0)
    assert stats.kstest(normals, "norm").pvalue > 1e-3
    assert stats.kstest(1.02 * normals, "norm").pvalue < 1e-3


def test_seeds_and_streams_give_different_keys():
    labels = [(seed, stream, 0) for seed in (0, 1, 2**32, 2**63 - 1) for stream in (0, 1, 2**32)]
    assert len({derive_key(*label) for label in labels}) == len(labels)


def test_a_hot_start_has_the_moments_of_haar_su3():
    traces = np.linalg.trace(links_of(chain(theory(3, "100x100", {"F": 1.0})).field)).ravel()
    # The cube has mean 1 in SU(3), and 0 in U(3).
    for values, mean in ((traces.real, 0), (abs(traces) ** 2, 1), ((traces**3).real, 1)):
        error = values.std() / np.sqrt(len(values))
        assert abs(values.mean() - mean) < 4.5 * error < 0.2
