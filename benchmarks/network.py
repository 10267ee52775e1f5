"""A trained auction for two bidders and two items, whose values add up and lie between 0 and 1."""

import json
from pathlib import Path

import numpy as np

_STORED = json.loads(Path(__file__).with_name("network_weights.json").read_text())
WEIGHTS = {name: np.array(values) for name, values in _STORED.items()}


def _three_layers(head: str, inputs: np.ndarray) -> np.ndarray:
    def linear(layer: int, signal: np.ndarray) -> np.ndarray:
        return signal @ WEIGHTS[f"{head}.{layer}.weight"].T + WEIGHTS[f"{head}.{layer}.bias"]

    return linear(4, np.tanh(linear(2, np.tanh(linear(0, inputs)))))


def auction(bids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each item is split by a softmax over the bidders and nobody. A bidder pays a part of its bid for its shares."""
    inputs = 4 * bids.reshape(len(bids), 4) - 2
    scores = np.exp(_three_layers("a", inputs)).reshape(len(bids), 3, 2)
    shares = scores[:, :2] / scores.sum(axis=1, keepdims=True)
    part = 1 / (1 + np.exp(-_three_layers("p", inputs)))
    return shares, part * (shares * bids).sum(axis=2)
