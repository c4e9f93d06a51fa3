"""What the benchmarks share: the clock, and the table they print."""

import time


def fastest(work, repeats=3):
    """Time several calls and return the fastest, in seconds: the rest of the machine disturbed it least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def print_table(header, rows):
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)
