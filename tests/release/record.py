"""Record the importable release for later ones to be tested against.

On each release, run ``python -m tests.release.record``. A folder, once written, never changes.
"""

import json
import pickle
import re
from pathlib import Path

import rodeprop as rp
from tests.release import interface, samples


def record(folder):
    """Write the interface, a saved file and pickles into a new folder."""
    folder.mkdir()
    text = json.dumps(interface.describe(), indent=1)
    # One line for each innermost list or object, so that the file can be read.
    text = re.sub(r'[\[{](?:"[^"]*"|[^][{}"])*[\]}]', lambda m: json.dumps(json.loads(m[0])), text)
    (folder / "interface.json").write_text(text + "\n")

    rp.register(samples.CUBE)
    inputs = samples.inputs()
    exprs = inputs | samples.formulas(inputs)
    rp.save(folder / "saved.json", exprs)
    unregistered = rp.Rule(name="third_power", function=samples.cube, moments=samples.cube_moments)
    column = rp.to_series(inputs["grid"][0]).array
    others = {
        "scalar result": rp.propagate(exprs["inverse rule"]),
        "array result": rp.propagate(exprs["row sums"]),
        "approximate result": rp.propagate(exprs["mul"], "taylor"),
        "unregistered rule": unregistered(inputs["b"]),
        "column": column,
        "cell": column[1],
    }
    (folder / "expressions.pickle").write_bytes(pickle.dumps(exprs, protocol=4))
    (folder / "others.pickle").write_bytes(pickle.dumps(others, protocol=4))


if __name__ == "__main__":
    record(Path(__file__).parent / rp.__version__)
