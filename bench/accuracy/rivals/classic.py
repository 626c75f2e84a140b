#!/usr/bin/env python3
"""A rolling z-score, and River's ADWIN and Page-Hinkley, as rivals. ../rival.go describes what this reads and prints."""
import json
import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from river import base, drift

DAY = 86400
LEAST_HISTORY = 30
SIGMAS = 2, 3, 4, 6, 8, 12, 16, 24, 32, 48
DELTAS = 0.5, 2e-3, 1e-10, 1e-30, 1e-100, 1e-300
THRESHOLDS = 3, 12, 50, 200, 800, 3200

Trial = tuple[str, str, list[int]]  # a method, its setting, and the rows that it flags


def z_score_trials(values: pd.Series, tick: int) -> Iterator[Trial]:
    past = values.shift().rolling(max(DAY // tick, LEAST_HISTORY), min_periods=LEAST_HISTORY)
    distance = (values - past.mean()).abs()
    deviation = past.std()
    for sigmas in SIGMAS:
        yield "rolling z-score", f"{sigmas} sigma", np.flatnonzero(distance > sigmas * deviation + 1e-12).tolist()


def drifts(detector: base.DriftDetector, values: list[float]) -> list[int]:
    rows = []
    for row, value in enumerate(values):
        detector.update(value)
        if detector.drift_detected:
            rows.append(row)
    return rows


def river_trials(values: pd.Series) -> Iterator[Trial]:
    # Both detectors have settings in the value's unit. Scaling by the whole series lets one
    # setting serve every stream, at the price of a look ahead that helps them.
    deviation = values.std()
    scaled = ((values - values.mean()) / deviation).tolist() if deviation > 0 else []
    for delta in DELTAS:
        yield "ADWIN", f"delta {delta:g}", drifts(drift.ADWIN(delta=delta), scaled)
    for threshold in THRESHOLDS:
        yield "Page-Hinkley", f"threshold {threshold}", drifts(drift.PageHinkley(threshold=threshold), scaled)


def main() -> None:
    for line in sys.stdin:
        tick, *words = line.split()
        values = pd.Series([float(word) for word in words], dtype=float)
        trials = [*z_score_trials(values, int(tick)), *river_trials(values)]
        answer = [{"method": method, "setting": setting, "rows": rows} for method, setting, rows in trials]
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
