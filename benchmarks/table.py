"""Time runmodel on each form of table.mdl. Each figure is for a whole process. Exits with 1 if a solve fails."""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from market import HERE, BrokenError, TooSlowError
from trade import timed

FORMS = ("entropy", "mcp", "errors", "penalty", "shares")


def measure(accounts: int, form: str, folder: Path, limit: float) -> str:
    options = [f"--accounts={accounts}", f"--form={form}", "-o", "ours.json", "--only", "loss"]
    line, _ = timed(f"{accounts}, {form}", ["-m", "runmodel", str(HERE / "table.mdl"), *options], folder, limit)
    solve = json.loads((folder / "ours.json").read_text(encoding="utf-8"))["solves"][0]
    return f"{line}  {solve['equations']:,} by {solve['variables']:,} in {solve['iterations']} iterations"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("accounts", nargs="*", type=int, default=[300], help="the sizes (300)")
    parser.add_argument("--limit", type=float, default=300, help="seconds after which a process is stopped (300)")
    options = parser.parse_args()
    print(f"{'':22}    wall    CPU     MB")
    with tempfile.TemporaryDirectory() as folder:
        try:
            for accounts in options.accounts:
                for form in FORMS:
                    print(measure(accounts, form, Path(folder), options.limit), flush=True)
        except (TooSlowError, BrokenError) as reason:
            print(reason)
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
