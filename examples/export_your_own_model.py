"""Fit your own Keras model, and make a bundle of it. It needs `pip install '.[lab]'`.

    python examples/export_your_own_model.py LABELLED_RECORDINGS OUTPUT_FOLDER

This fits on every recording. To learn how good the model is, score it on other patients.
"""

import csv
import subprocess
import sys
from pathlib import Path

import joblib
import keras
import numpy as np
from sklearn.decomposition import PCA
from sklearn.preprocessing import StandardScaler

FEATURES = ["frames_murmur", "frames_sounding", "frames_loud", "band_200_260.p25"]

data, out = map(Path, sys.argv[1:3])
out.mkdir(parents=True)


def lab(*words: object) -> None:
    subprocess.run(["murmurscope-lab", *map(str, words), "--data", data], check=True)


lab("features", "--windows", "--out", out / "features.csv")
table = csv.DictReader((out / "features.csv").read_text(encoding="utf-8").splitlines())
rows = [row for row in table if row["label"] in ("present", "absent") and row["audible"] == "1"]
features = np.array([[float(row[name]) for name in FEATURES] for row in rows])
has_murmur = np.array([row["label"] == "present" for row in rows], float)

scaler = StandardScaler().fit(features)
pca = PCA(3).fit(scaler.transform(features))
keras.utils.set_random_seed(0)
model = keras.Sequential([keras.Input((3,)), keras.layers.Dense(1, "sigmoid")])
model.compile(keras.optimizers.Adam(0.1), "binary_crossentropy")
model.fit(pca.transform(scaler.transform(features)), has_murmur, epochs=20, verbose=0)

model.save(out / "model.keras")
joblib.dump(scaler, out / "scaler.joblib")
joblib.dump(pca, out / "pca.joblib")
(out / "names.txt").write_text("\n".join(FEATURES))
lab(
    *("export", "--keras", out / "model.keras", "--features", out / "names.txt"),
    *("--scaler", out / "scaler.joblib", "--pca", out / "pca.joblib", "--out", out / "bundle"),
)
