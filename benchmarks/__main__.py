"""Run the benchmarks: `python -m benchmarks [PART ...]`, by default all of them."""

import sys
from collections.abc import Callable

from threadpoolctl import threadpool_limits

from benchmarks import (
    ablation,
    arrays,
    classic,
    imaging,
    operators,
    quality,
    recordings,
    rivals,
    rooms,
    speed,
    tracking,
    trust,
    variety,
)

PARTS: dict[str, Callable[[], None]] = {
    "speed": speed.small,
    "large": speed.best_peers,
    "parallel": speed.parallel,
    "growth": speed.growth,
    "quality": quality.main,
    "variety": variety.main,
    "trust": trust.main,
    "classic": classic.main,
    "ablation": ablation.main,
    "operators": operators.main,
    "imaging": imaging.main,
    "rivals": rivals.main,
    "arrays": arrays.main,
    "recordings": recordings.main,
    "rooms": rooms.main,
    "tracking": tracking.main,
}

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"No such benchmark: {', '.join(sorted(unknown))}. Choose from {', '.join(PARTS)}.")
with threadpool_limits(1):
    for part in sys.argv[1:] or PARTS:
        print(f"\n## {part}", flush=True)
        PARTS[part]()
