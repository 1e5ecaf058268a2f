"""The workloads with chance: a delayed Ornstein-Uhlenbeck process, and an outbreak."""

import math

from .workloads import Model

NOISE_END, NOISE_TRANSIENT = 220, 20
STATIONARY_VARIANCE = (1 + math.sin(1)) / (2 * math.cos(1))  # Küchler and Mensch (1992)
BETA, RECOVERY, LATENCY, FIRST_CASES, OUTBREAK_END = 0.5, 0.2, 4.0, 20, 250


def noisy(members: int, divisions: float) -> Model:
    """The lag is 1, and holds this many steps."""
    return {
        "noise": {"W": "ito"},
        "equations": {"X": "-X(t - 1) + W"},
        "history": {"X": 0},
        "time": {"end": NOISE_END, "transient": NOISE_TRANSIENT, "step": 1 / divisions},
        "ensemble": {"samples": members},
    }


def outbreak(members: int, people: int, latent: bool, **time: str | float) -> Model:
    infect: Model = {"rate": f"{BETA / people}*S*I", "change": {"S": -1, "E" if latent else "I": 1}}
    return {
        "transitions": {
            "infect": infect | ({"delay": LATENCY, "then": {"E": -1, "I": 1}} if latent else {}),
            "recover": {"rate": f"{RECOVERY}*I", "change": {"I": -1}},
        },
        "history": {"S": people - FIRST_CASES, "I": FIRST_CASES} | ({"E": 0} if latent else {}),
        "time": {"end": OUTBREAK_END, **time},
        "ensemble": {"samples": members},
    }
