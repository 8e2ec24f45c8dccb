"""Time runmodel on trade.mdl, a dense equilibrium, beside the same model written by hand in NumPy.

Each figure is for a whole process. Exits with 1 if a run fails, or if the two find different wages.
"""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from market import HERE, TOLERANCE, BrokenError, TooSlowError, time_python


def timed(name: str, words: list[str], folder: Path, limit: float) -> tuple[str, str]:
    """A line of the table, and what the process printed."""
    before = os.times()
    timing, after = time_python(words, folder, limit), os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    return f"{name:22} {timing.seconds:7.1f} {cpu:6.1f} {timing.megabytes or 0:6.0f}", timing.output


def compare(size: str, folder: Path, limit: float) -> None:
    regions, goods = size.split("x")
    line, by_hand = timed(f"{size}, by hand", [str(HERE / "trade_numpy.py"), regions, goods], folder, limit)
    print(line, flush=True)
    for kind in ("cns", "mcp"):
        options = [f"--regions={regions}", f"--goods={goods}", f"--type={kind}", "-o", "ours.json", "--only", "wage"]
        line, _ = timed(f"{size}, as {kind}", ["-m", "runmodel", str(HERE / "trade.mdl"), *options], folder, limit)
        results = json.loads((folder / "ours.json").read_text(encoding="utf-8"))
        wages = [record["level"] for record in results["symbols"]["wage"]["records"]]
        gap = max(abs(wage - other) for wage, other in zip(wages, json.loads(by_hand), strict=True))
        if not gap <= TOLERANCE:
            raise BrokenError(f"the wages differ by {gap:.1e}")
        solve = results["solves"][0]
        note = f"{solve['equations']:,} equations in {solve['iterations']} iterations, wages agree to {gap:.0e}"
        print(f"{line}  {note}", flush=True)


def tabulate(parser: argparse.ArgumentParser, print_rows: Callable[[Any, Path, float], None]) -> int:
    """Print the rows of each of the parser's `sizes`, and return the exit code."""
    parser.add_argument("--limit", type=float, default=300, help="seconds after which a process is stopped (300)")
    options = parser.parse_args()
    print(f"{'':22}    wall    CPU     MB")
    with tempfile.TemporaryDirectory() as folder:
        try:
            for size in options.sizes:
                print_rows(size, Path(folder), options.limit)
        except (TooSlowError, BrokenError) as reason:
            print(reason)
            return 1
    return 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sizes", nargs="*", default=["40x30", "80x45"], help="each as REGIONSxGOODS")
    return tabulate(parser, compare)


if __name__ == "__main__":
    sys.exit(main())
