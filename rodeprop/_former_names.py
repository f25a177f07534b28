"""Let pickles of version 0.1.0 find the modules that have moved into a package of their own."""

import sys


def keep_former_names(package: str) -> None:
    """Make each loaded module of a package known by its former name, one level up."""
    parent = package.rpartition(".")[0]
    for name, module in list(sys.modules.items()):
        if name.startswith(f"{package}."):
            sys.modules.setdefault(parent + name.removeprefix(package), module)
