"""Figures that the papers publish, for the benchmarks to stand beside."""

from typing import NamedTuple


class Published(NamedTuple):
    """One row of Table 1 of Broadie, Du and Moallemi: 1,000 trials at a budget of 4,000,000."""

    n_scenarios: int
    mean_inner: int
    variance: float
    squared_bias: float
    mse: float
    mse_se: float


SEQUENTIAL_BUDGET = 4_000_000
# Keyed by the name of the model in `nested_risk.examples`, and the threshold.
SEQUENTIAL_TABLE: dict[tuple[str, float], dict[str, Published]] = {
    ("gaussian", 1.282): {
        "1/3:2/3 uniform": Published(25_199, 159, 4.0e-6, 2.8e-4, 2.9e-4, 2.1e-6),
        "Optimal uniform": Published(4_499, 889, 2.1e-5, 8.6e-6, 3.0e-5, 1.2e-6),
        "Adaptive, estimated σ": Published(14_968, 281, 7.0e-6, 2.7e-6, 9.7e-6, 4.7e-7),
        "Adaptive, known σ": Published(12_802, 321, 7.2e-6, 1.5e-6, 8.6e-6, 3.9e-7),
        "Optimal sequential": Published(12_395, 323, 6.8e-6, 1.4e-6, 8.2e-6, 3.7e-7),
    },
    ("gaussian", 2.326): {
        "1/3:2/3 uniform": Published(25_199, 159, 6.1e-7, 2.8e-5, 2.8e-5, 2.6e-7),
        "Optimal uniform": Published(5_089, 786, 2.3e-6, 1.0e-6, 3.3e-6, 1.5e-7),
        "Adaptive, estimated σ": Published(16_177, 250, 7.0e-7, 3.7e-9, 7.0e-7, 3.1e-8),
        "Adaptive, known σ": Published(16_118, 251, 7.1e-7, 4.1e-9, 7.2e-7, 3.1e-8),
        "Optimal sequential": Published(30_860, 130, 3.5e-7, 1.1e-7, 4.6e-7, 1.8e-8),
    },
    ("gaussian", 3.09): {
        "1/3:2/3 uniform": Published(25_199, 159, 8.2e-8, 1.1e-6, 1.2e-6, 1.9e-8),
        "Optimal uniform": Published(7_788, 514, 1.7e-7, 7.9e-8, 2.5e-7, 1.3e-8),
        "Adaptive, estimated σ": Published(30_798, 132, 3.5e-8, 4.7e-10, 3.5e-8, 1.6e-9),
        "Adaptive, known σ": Published(30_628, 132, 3.8e-8, 5.0e-10, 3.8e-8, 3.2e-9),
        "Optimal sequential": Published(56_686, 71, 1.8e-8, 6.5e-9, 2.5e-8, 1.1e-9),
    },
    ("put", 0.859): {
        "1/3:2/3 uniform": Published(25_199, 159, 4.1e-6, 5.1e-4, 5.1e-4, 2.9e-6),
        "Optimal uniform": Published(5_095, 785, 1.9e-5, 2.4e-5, 4.2e-5, 1.6e-6),
        "Adaptive, estimated σ": Published(6_671, 601, 1.5e-5, 4.8e-6, 2.0e-5, 9.2e-7),
        "Adaptive, known σ": Published(7_325, 547, 1.3e-5, 2.1e-7, 1.4e-5, 6.2e-7),
        "Optimal sequential": Published(12_395, 323, 7.3e-6, 1.5e-6, 8.7e-6, 3.8e-7),
    },
    ("put", 1.221): {
        "1/3:2/3 uniform": Published(25_199, 159, 7.8e-7, 9.4e-5, 9.5e-5, 5.4e-7),
        "Optimal uniform": Published(3_143, 1_273, 3.8e-6, 1.2e-6, 5.0e-6, 2.1e-7),
        "Adaptive, estimated σ": Published(10_085, 401, 1.2e-6, 2.0e-7, 1.4e-6, 6.2e-8),
        "Adaptive, known σ": Published(9_992, 405, 1.1e-6, 1.7e-8, 1.1e-6, 4.8e-8),
        "Optimal sequential": Published(19_558, 205, 5.4e-7, 1.5e-7, 6.9e-7, 3.0e-8),
    },
    ("put", 1.39): {
        "1/3:2/3 uniform": Published(25_199, 159, 1.5e-7, 8.1e-6, 8.2e-6, 7.2e-8),
        "Optimal uniform": Published(2_570, 1_556, 4.4e-7, 3.9e-8, 4.8e-7, 2.7e-8),
        "Adaptive, estimated σ": Published(14_884, 274, 1.1e-7, 1.8e-8, 1.3e-7, 9.0e-9),
        "Adaptive, known σ": Published(14_384, 284, 9.2e-8, 5.6e-10, 9.2e-8, 1.4e-8),
        "Optimal sequential": Published(26_508, 151, 3.9e-8, 8.0e-9, 4.7e-8, 2.3e-9),
    },
}
