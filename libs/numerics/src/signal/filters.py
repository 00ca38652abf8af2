"""Prints, as JSON, a series and what SciPy's filters make of it."""

import json

import numpy as np
from scipy import signal

x = (100 + np.random.default_rng(1).normal(size=120).cumsum()).astype(np.float32).astype(float)

butterworth = []
for order in range(1, 9):
    for tr in (0.4, 2):
        for kind, edges in (
            ("lowpass", {"lowPass": 0.08}),
            ("highpass", {"highPass": 0.01}),
            ("bandpass", {"highPass": 0.01, "lowPass": 0.08}),
        ):
            sos = signal.butter(order, np.squeeze(list(edges.values())), kind, fs=1 / tr, output="sos")
            y = signal.sosfiltfilt(sos, x)
            butterworth.append(
                {
                    "filter": {"repetitionTime": tr, "order": order, **edges},
                    "expected": (y - y.mean() + x.mean()).tolist(),
                }
            )

motion = []
# Each with the frequencies at which a sampled wave of those asked for appears.
for tr, asked, seen in (
    (0.8, [12, 18], [12, 18]),
    (0.72, [30, 60], [250 / 3 - 60, 30]),
    (2, [18, 24], [6, 12]),
    (2.5, [25, 31], [1, 7]),
    (0.8, [6], [6]),
    (2, [6], [6]),
    (3, [12], [8]),
):
    if len(asked) == 2:
        request = {"type": "notch", "band": asked}
        b, a = signal.iirnotch(np.mean(seen), np.mean(seen) / np.ptp(seen), fs=60 / tr)
    else:
        request = {"type": "lowpass", "cutoff": asked[0]}
        b, a = signal.butter(2, seen[0], fs=60 / tr)
    for n in (4, len(x)):
        y = signal.filtfilt(b, a, x[:n], padtype="constant", padlen=n - 1)
        motion.append({"request": request, "tr": tr, "expected": y.tolist()})

print(json.dumps({"input": x.tolist(), "butterworth": butterworth, "motion": motion}))
