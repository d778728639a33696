"""What the benchmarks share: the real data's folder, and ways to take time and memory."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

SHARED = Path(os.environ.get("SMDB_TEST_DATA", Path(__file__).parents[2] / "shared"))


def shared(path: str) -> Path:
    if not (SHARED / path).exists():
        print(f"skipped: no {SHARED / path}; set SMDB_TEST_DATA")
        sys.exit()
    return SHARED / path


def _once(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def cpu_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least of several runs, after one that loads and compiles."""
    work()
    return min(_once(work) for _ in range(repeats))


def in_turns(theirs: Callable[[], object], ours: Callable[[], object], rounds: int = 5) -> tuple[float, float]:
    """The least of each, after a first run. They alternate, since a machine's speed drifts."""
    taken = [[_once(work) for work in (theirs, ours, ours)] for _ in range(rounds + 1)][1:]
    return min(row[0] for row in taken), min(min(row[1:]) for row in taken)


@dataclass(frozen=True)
class Cost:
    """`megabytes` is the peak of the largest process."""

    wall_s: float
    cpu_s: float
    megabytes: float


def command(*arguments: object) -> Cost:
    """Of one `smdb` command in a process of its own, start-up included."""
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "smdb", *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    messages = child.stderr.read().decode() if child.stderr else ""
    _, status, used = os.wait4(child.pid, 0)
    if status:
        sys.exit(messages)
    return Cost(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
