"""The `LinkBelief`s of many estimates as one record array, with indices for ids."""

import numpy as np

BELIEF = np.dtype(
    [
        ("target", np.intp),
        ("sensor", np.intp),
        ("is_range", bool),
        ("noise_variance", float),
        ("offset_variance", float),
        ("offset_covariance", float, 2),
        ("heard", float),
        ("bad_for", float),
    ]
)
