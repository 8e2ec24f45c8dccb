"""Time runmodel on each form of table.mdl. Each figure is for a whole process. Exits with 1 if a solve fails."""

import argparse
import json
import sys
from pathlib import Path

from market import HERE
from trade import tabulate, timed

FORMS = ("entropy", "mcp", "errors", "penalty", "shares")


def measure(accounts: int, folder: Path, limit: float) -> None:
    for form in FORMS:
        options = [f"--accounts={accounts}", f"--form={form}", "-o", "ours.json", "--only", "loss"]
        line, _ = timed(f"{accounts}, {form}", ["-m", "runmodel", str(HERE / "table.mdl"), *options], folder, limit)
        solve = json.loads((folder / "ours.json").read_text(encoding="utf-8"))["solves"][0]
        note = f"{solve['equations']:,} by {solve['variables']:,} in {solve['iterations']} iterations"
        print(f"{line}  {note}", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", metavar="accounts", nargs="*", type=int, default=[300], help="the sizes (300)")
    return tabulate(parser, measure)


if __name__ == "__main__":
    sys.exit(main())
