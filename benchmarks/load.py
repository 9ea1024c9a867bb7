"""A class of twenty on one server: each changes parameters on the demo, and every answer is checked."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from gnssweight import Settings, Study
from gnssweight.analysis.verdict.ranking import verdict
from gnssweight.formats.reading import NamedBytes
from gnssweight.schemes.catalogue import SCHEMES
from gnssweight.simulation.scenarios import SCENARIOS
from gnssweight.simulation.simulator import simulate
from gnssweight.study import DEFAULT_SCHEMES
from tests.server.client import Client, peak_memory_bytes, server_process

CLIENTS = 20
CHANGES = 10  # of each client in each round
PAUSES_S = {"a change every 3 s": 3.0, "no pause": 0.0}
DEMO = SCENARIOS["building"]

Answer = tuple[dict[str, Any], dict[str, float], float, int]  # settings, scores, seconds, errors


def run() -> list[tuple[str, str]]:
    figures, answers = [], []
    with tempfile.TemporaryDirectory() as folder, server_process(Path(folder)) as (address, process):
        with ThreadPoolExecutor(CLIENTS) as pool:
            start = time.perf_counter()
            clients = list(pool.map(lambda _: Client(address).act("demo", "building"), range(CLIENTS)))
            figures.append(
                (f"{CLIENTS} clients load the demo at once", f"{time.perf_counter() - start:.1f} s")
            )
            for number, (label, pause_s) in enumerate(PAUSES_S.items()):
                seeds = range(number * CLIENTS, (number + 1) * CLIENTS)
                got = [a for some in pool.map(_student, clients, seeds, [pause_s] * CLIENTS) for a in some]
                median, high, worst = 1e3 * np.quantile([answer[2] for answer in got], [0.5, 0.95, 1])
                text = f"median {median:.0f} ms, 95 % {high:.0f} ms, worst {worst:.0f} ms"
                figures.append((f"{CLIENTS} clients, {label}", text))
                answers += got
        figures.append(("Server's peak memory", f"{peak_memory_bytes(process) / 1e6:.0f} MB"))
    errors = sum(answer[3] for answer in answers)
    return [
        *figures,
        ("Answers, errors, mixed-up results", f"{len(answers)}, {errors}, {_mixed_up(answers)}"),
    ]


def _student(client: Client, seed: int, pause_s: float) -> list[Answer]:
    """No two changes are alike, so that none is served from another's cache."""
    random, answers = np.random.default_rng(seed), []
    for _ in range(CHANGES):
        time.sleep(random.uniform(0, 2 * pause_s))
        settings = {"alpha": random.uniform(0, 4), "threshold": random.uniform(2, 6)}
        start = time.perf_counter()
        client.set(**settings)
        answers.append((settings, client.scores_mm, time.perf_counter() - start, len(client.errors)))
    return answers


def _mixed_up(answers: list[Answer]) -> int:
    """How many answers differ from what the library gives for that client's settings."""
    study = Study.open(*(NamedBytes(*file) for file in simulate(DEMO.site).files().items()))
    wrong = 0
    for changes, shown, _, _ in answers:
        settings = Settings(session_s=DEMO.session_s, **changes)
        scores = verdict([study.solve(scheme, settings) for scheme in DEFAULT_SCHEMES]).score_mm
        wrong += any(abs(shown[SCHEMES[scheme].name] - score) > 1e-9 for scheme, score in scores.items())
    return wrong


if __name__ == "__main__":
    for label, value in run():
        print(f"{label}: {value}")
