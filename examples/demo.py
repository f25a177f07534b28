"""Rode's four functions on his own readings, the proof of his rules, and a derivation.

``make demo`` runs this. Each step is a command that can be typed as it is shown.
"""

import shlex
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
READINGS = "--data examples/rode.csv --of reading"

STEPS = [
    ("Twenty readings of an angle, in degrees, through cos", f"eval 'cos(theta)' {READINGS}"),
    ("Cosines through arccos", f"eval 'angle = degrees(arccos(c))' {READINGS}"),
    ("Cell edges, squared", f"eval 'area = square(a)' {READINGS}"),
    ("Squared edges through sqrt", f"eval 'edge = sqrt(a2)' {READINGS}"),
    ("The papers' check: the formula applied to each reading", f"compare 'cos(theta)' {READINGS}"),
    ("SymPy proves every rule", "verify"),
    ("A derivation, for pdflatex", f"derive 'cos(theta)' {READINGS} -o build/derivation.tex"),
]


def main() -> int:
    """Run the steps, and stop at one that fails."""
    (ROOT / "build").mkdir(exist_ok=True)
    for title, command in STEPS:
        print(f"# {title}\n$ rodeprop {command}", flush=True)
        done = subprocess.run([sys.executable, "-m", "rodeprop", *shlex.split(command)], cwd=ROOT)
        if done.returncode:
            return done.returncode
        print()
    print("The derivation is in build/derivation.tex.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
