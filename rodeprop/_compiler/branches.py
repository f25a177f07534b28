"""Which branches of `where` each node lies in, and so where it must have a value."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

from rodeprop._expression.node import Expr
from rodeprop._functions.conditions import Logic

# A node is compiled once for each branch that it lies in. With more, it is compiled for all that
# holds them, as their count could otherwise double at every level.
_MOST_BRANCHES = 32


@dataclass(eq=False, slots=True)
class Branch:
    """The part of the `outer` branch in which a `condition` is as `side` says."""

    outer: "Branch | None" = None
    condition: Expr | None = None
    side: bool = True
    inner: dict[tuple[int, bool], "Branch"] = field(default_factory=dict)

    def within(self, condition: Expr, side: bool) -> "Branch":
        return self.inner.setdefault((id(condition), side), Branch(self, condition, side))

    def outwards(self) -> Iterator["Branch"]:
        """Yield this branch, and then each that holds it."""
        branch: Branch | None = self
        while branch:
            yield branch
            branch = branch.outer


Placed = tuple[Expr, Branch]


def has_branches(node: Expr) -> bool:
    return type(node._detail) is Logic and bool(node._detail.needed_if)


def _arguments(node: Expr, branch: Branch) -> Iterator[Placed]:
    sides = node._detail.needed_if if has_branches(node) else [None] * len(node._args)
    for arg, side in zip(node._args, sides, strict=True):
        yield arg, branch if side is None else branch.within(node._args[0], side)


def _fewest(branches: dict[Branch, None]) -> dict[Branch, None]:
    """Join the two sides of a condition, and drop each branch that another holds."""
    if len(branches) == 1:
        return branches
    pending = list(branches)
    while pending:
        if outer := (branch := pending.pop()).outer:
            other = outer.inner.get((id(branch.condition), not branch.side))
            if other in branches and outer not in branches:
                branches[outer] = None
                pending.append(outer)
    kept = [b for b in branches if not (b.outer and any(x in branches for x in b.outer.outwards()))]
    if len(kept) > _MOST_BRANCHES:
        shared = set.intersection(*(set(branch.outwards()) for branch in kept))
        kept = [next(branch for branch in kept[0].outwards() if branch in shared)]
    return dict.fromkeys(kept)


class Schedule:
    """The nodes of a walk, each with every branch that it is to be compiled for."""

    def __init__(self, roots: Sequence[Expr], order: list[Expr], whole: Branch) -> None:
        self._roots, self._whole = roots, whole
        self._branches = {id(root): {whole: None} for root in roots}
        for node in reversed(order):
            own = self._branches[id(node)]
            own = {whole: None} if whole in own or not node._args else _fewest(own)
            self._branches[id(node)] = own
            for branch in own:
                for arg, inner in _arguments(node, branch):
                    self._branches.setdefault(id(arg), {})[inner] = None

    def placed(self, node: Expr, branch: Branch) -> Placed:
        """Return a node with the branch, of those that it is compiled for, that holds this one."""
        own = self._branches[id(node)]
        if self._whole in own:
            return node, self._whole
        return node, next(outer for outer in branch.outwards() if outer in own)

    def condition_of(self, branch: Branch) -> Placed:
        assert branch.condition is not None
        assert branch.outer
        return self.placed(branch.condition, branch.outer)

    def __iter__(self) -> Iterator[tuple[Placed, list[Placed]]]:
        """Yield each with its arguments, after those and after the conditions of its branch."""
        done: set[tuple[int, Branch]] = set()
        entered = {self._whole}
        stack = [(root, self._whole) for root in reversed(self._roots)]
        while stack:
            node, branch = stack[-1]
            if (id(node), branch) in done:
                stack.pop()
                continue
            needs = args = [self.placed(*arg) for arg in _arguments(node, branch)]
            for each in takewhile(lambda x: x not in entered, branch.outwards()):
                needs = [self.condition_of(each), *needs]
            if waiting := [(x, own) for x, own in needs if (id(x), own) not in done]:
                stack += reversed(waiting)
            else:
                done.add((id(node), branch))
                entered.add(branch)
                yield stack.pop(), args
