#!/usr/bin/env python3
"""Score a rolling z-score and River's ADWIN and Page-Hinkley on labelled data, each at its best setting.

usage: compare.py SCORER FOLDER...

SCORER is a Python file with tally(label, alerts) and summarise(counts), the one that scores
`processor scan`. Each FOLDER holds CSV files and their labels.json. The best setting is chosen on
the folder's own labels, which favours these methods. Needs numpy, pandas and river.
"""
import json
import runpy
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from river import drift

DAY = 86400
CLEAR_AFTER = 3  # as Shiftwatch: flags this close together are one alert

Method = Callable[[pd.Series, int], np.ndarray]  # values and tick to the rows flagged


def z_score(values: pd.Series, tick: int, sigmas: float) -> np.ndarray:
    past = values.shift().rolling(max(DAY // tick, 30), min_periods=30)
    return np.flatnonzero((values - past.mean()).abs() > sigmas * past.std() + 1e-12)


def river(values: pd.Series, _tick: int, make: Callable) -> np.ndarray:
    # Both detectors have settings in the value's unit. Scaling by the whole series lets one
    # setting serve every stream, at the price of a look ahead that helps them.
    deviation = values.std()
    if not deviation > 0:
        return np.array([], dtype=int)
    detector, rows = make(), []
    for row, x in enumerate(((values - values.mean()) / deviation).tolist()):
        detector.update(x)
        if detector.drift_detected:
            rows.append(row)
    return np.array(rows, dtype=int)


METHODS: dict[str, dict[str, Method]] = {
    "rolling z-score": {f"{s} sigma": partial(z_score, sigmas=s) for s in (3, 4, 6, 8, 12, 16, 24, 32, 48)},
    "ADWIN": {f"delta {d:g}": partial(river, make=partial(drift.ADWIN, delta=d))
              for d in (2e-3, 1e-10, 1e-30, 1e-100)},
    "Page-Hinkley": {f"threshold {t}": partial(river, make=partial(drift.PageHinkley, threshold=t))
                     for t in (50, 200, 800, 3200)},
}


def load(path: Path, tick: int) -> pd.DataFrame:
    """Return one column a stream, averaged over ticks and indexed by their start in seconds."""
    table = pd.read_csv(path)
    seconds = (pd.to_datetime(table.iloc[:, 0], utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
    return table.iloc[:, 1:].groupby((seconds // tick * tick).to_numpy()).mean()


def alerts(table: pd.DataFrame, tick: int, method: Method) -> Iterator[tuple[float, str]]:
    for stream, values in table.items():
        rows = method(values, tick)
        for row in rows[np.diff(rows, prepend=-np.inf) > CLEAR_AFTER + 1]:
            yield float(table.index[row]), stream


def main(scorer_path: str, *folders: str) -> None:
    scorer = runpy.run_path(scorer_path)
    for folder in map(Path, folders):
        labels = json.loads((folder / "labels.json").read_text())
        files = [(label, load(folder / label["file"], label["tick_seconds"])) for label in labels]
        measure = "nab" if folder.name == "nab" else "f1"
        for name, settings in METHODS.items():
            scores = {
                setting: scorer["summarise"]([
                    scorer["tally"](label, list(alerts(table, label["tick_seconds"], method)))
                    for label, table in files])
                for setting, method in settings.items()}
            best = max(scores, key=lambda setting: scores[setting][measure])
            tried = {setting: score[measure] for setting, score in scores.items()}
            print(json.dumps({"data": folder.name, "method": name, "best": best, **scores[best], "tried": tried}), flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
