"""What a picture was read as."""

import warnings

import numpy as np

from blockir import Picture


def read(source, **keys):
    """The phase of each pixel, indexed [z, y, x], and the warnings on the way."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        picture = Picture(source, **keys)
        phases = picture._table(picture._levels.shape[::-1])
    return phases, [str(warning.message) for warning in said]


def assert_reads(source, wanted, warning=None, **keys):
    """With exactly one warning, which holds these words; or with none."""
    phases, said = read(source, **keys)
    assert phases.tolist() == np.asarray(wanted, int).tolist()
    assert [warning in message for message in said] == [True] if warning else said == []
