"""``rodeprop verify``: prove the rules, and print the report."""

import argparse
from dataclasses import asdict

from rodeprop._cli.output import print_json

CHECK_FAILED = 1


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument(
        "rule", metavar="RULE", nargs="?", help="such as cos, or dorozhovets; by default all"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> int:
    """Run the checks. The status is 1 unless each proof was found and each test passed."""
    from rodeprop._symbolic.verify.dispatch import verify  # so that --help does not wait for SymPy

    report = verify(args.rule)
    if args.json:
        checks = [asdict(check) for check in report]
        print_json({"passed": report.passed, "proved": report.proved, "checks": checks})
    else:
        print(report)
    return 0 if report.proved else CHECK_FAILED
