#!/usr/bin/env python3
"""Checks the commit protocol of docs/architecture.md in every order of its steps.

Groups of units commit while a settler runs and a person pushes. Any of them may stop for good
after any step. A group may lose its database connection and still push, a unit may leave its group
until the push begins, and a server may refuse a push whether or not it has applied it.

Each broken variant drops one rule of the protocol, and some scenario must show the harm. The model
leaves out force-pushes, merges, the content of documents, and progress.
"""
import sys
from typing import NamedTuple

VARIANTS = (
    "readers use the ref",
    "a lost claim goes unnoticed",
    "settling ignores the row's version",
    "abandoned claims are forgotten",
    "only a group's last commit is reverted",
    "units are validated against the head alone",
    "the commit of a unit that left is pushed",
    "a unit leaves during the push",
    "a refusal is taken at its word",
    "a claim's id is used again",
)


class Scenario(NamedTuple):
    name: str
    groups: tuple  # For each group: its units, and the branches that they write.
    rivals: tuple = ()  # Pairs of units that read and write one document. Only one may commit.
    rounds: int = 1  # How often a group may claim its branches.
    person_pushes: bool = False


SCENARIOS = (
    Scenario("two branches", (("a", (0, 1)), ("b", (0,))), person_pushes=True),
    Scenario("a group of three", (("abc", (0,)),), rivals=(("a", "c"),), rounds=2),
    Scenario("two nodes", (("ab", (0,)), ("c", (0,))), rivals=(("b", "c"),)),
)


class Commit(NamedTuple):
    kind: str  # "unit", "revert" or "person"
    claim: tuple = ()
    unit: str = ""


class Claim(NamedTuple):
    id: tuple
    parent: tuple  # A commit is given by its whole history, oldest first.
    commit: tuple


class Row(NamedTuple):
    head: tuple = ()
    version: int = 0
    claim: Claim = None
    abandoned: frozenset = frozenset()


class Group(NamedTuple):
    units: str
    phase: str = "waiting"
    round: int = 0
    claims: tuple = ()
    pushed: int = 0


class Settler(NamedTuple):
    phase: str = "abandon"
    row: Row = None
    tip: tuple = None


class State(NamedTuple):
    tips: tuple
    rows: tuple
    groups: tuple
    settler: Settler = Settler()
    committed: frozenset = frozenset()
    failed: frozenset = frozenset()  # The units that were told that they have no effect.


def replaced(items, index, value):
    return items[:index] + (value,) + items[index + 1 :]


def in_effect(history):
    """The units whose changes the files have, each as often as it was applied."""
    units = []
    for commit in history:
        if commit.kind == "unit":
            units.append(commit.unit)
        elif commit.kind == "revert":
            units.remove(commit.unit) if commit.unit in units else units.append("?")
    return sorted(units)


class Model:
    def __init__(self, scenario, variant):
        self.scenario = scenario
        self.variant = variant
        self.branches = range(1 + max(max(written) for _, written in scenario.groups))

    def start(self):
        groups = tuple(Group(units) for units, _ in self.scenario.groups)
        return State(tuple(() for _ in self.branches), tuple(Row() for _ in self.branches), groups)

    def is_locked(self, state, branch):
        """Whether a group's write transaction holds the lock on the branch's row."""
        return any(
            group.phase in ("validated", "pushing") and branch in written
            for group, (_, written) in zip(state.groups, self.scenario.groups)
        )

    def valid_units(self, units, head):
        valid = ""
        for unit in units:
            before = set(in_effect(head))
            if self.variant != "units are validated against the head alone":
                before |= set(valid)
            if not any(unit in pair and before & set(pair) for pair in self.scenario.rivals):
                valid += unit
        return valid

    def group_steps(self, state, index):
        group = state.groups[index]
        written = self.scenario.groups[index][1]

        def step(to, **changes):
            return state._replace(groups=replaced(state.groups, index, to), **changes)

        def rows_with(change):
            rows = state.rows
            for branch, claim in zip(written, group.claims):
                row = change(rows[branch], claim)
                rows = replaced(rows, branch, row._replace(version=row.version + 1))
            return rows

        def released():
            return rows_with(lambda row, own: row._replace(claim=None) if row.claim == own else row)

        def again(units):
            return Group(units, "waiting" if units else "done", group.round)

        def without(unit):
            return group.units.replace(unit, "")

        is_free = not any(self.is_locked(state, branch) for branch in written)
        if group.phase == "waiting" and group.round < self.scenario.rounds:
            heads = [state.rows[branch].head for branch in written]
            units = self.valid_units(group.units, heads[0])
            name = (index, 0 if self.variant == "a claim's id is used again" else group.round)
            commits = tuple(Commit("unit", name, unit) for unit in units)
            claims = tuple(Claim(name, head, head + commits) for head in heads)
            yield step(
                Group(units, "staged" if units else "done", group.round + 1, claims),
                failed=state.failed | (set(group.units) - set(units)),
            )
        elif group.phase == "staged" and is_free:
            rows = [state.rows[branch] for branch in written]
            if all(not r.claim and r.head == own.parent for r, own in zip(rows, group.claims)):
                claimed = rows_with(lambda row, own: row._replace(claim=own))
                yield step(group._replace(phase="claimed"), rows=claimed)
        elif group.phase == "claimed" and is_free:
            kept = all(state.rows[b].claim == own for b, own in zip(written, group.claims))
            if kept or self.variant == "a lost claim goes unnoticed":
                yield step(group._replace(phase="validated"))
            else:
                yield step(again(group.units))
        elif group.phase == "validated":
            yield step(group._replace(phase="pushing"))
            for unit in group.units:
                failed = state.failed | {unit}
                if self.variant == "the commit of a unit that left is pushed":
                    yield step(group._replace(units=without(unit)), failed=failed)
                else:
                    yield step(again(without(unit)), rows=released(), failed=failed)
        elif group.phase in ("pushing", "disconnected") and group.pushed < len(written):
            branch, claim = written[group.pushed], group.claims[group.pushed]
            if group.phase == "pushing":
                yield step(group._replace(phase="disconnected"))
                if self.variant == "a unit leaves during the push":
                    yield state._replace(failed=state.failed | {group.units[0]})
            can_land = state.tips[branch] == claim.parent
            moved = replaced(state.tips, branch, claim.commit) if can_land else state.tips
            if can_land:
                yield step(group._replace(pushed=group.pushed + 1), tips=moved)
            # A push that fails leaves its claims for a settler, and the units try again.
            if group.phase == "pushing":
                trusts = self.variant == "a refusal is taken at its word"
                rows = released() if trusts else state.rows
                for tips in (state.tips, moved):
                    yield step(again(group.units), tips=tips, rows=rows)
        elif group.phase == "pushing":
            yield step(Group("", "done"))
            yield step(
                Group("", "done"),
                rows=rows_with(lambda row, own: row._replace(head=own.commit, claim=None)),
                committed=state.committed | set(group.units),
            )

    def to_revert(self, row, tip):
        """The commits of one abandoned claim that are on the ref and have no revert."""
        added = tip[len(row.head) :]
        for claim in sorted(row.abandoned):
            landed = [each for each in added if each.kind == "unit" and each.claim == claim.id]
            if self.variant == "only a group's last commit is reverted":
                landed = landed[-1:]
            if left := [each for each in landed if each._replace(kind="revert") not in added]:
                return left
        return []

    def settle(self, state, branch):
        """The state after the settler's next step, or None if it must wait or has finished."""
        settler, row = state.settler, state.rows[branch]
        if settler.phase == "abandon" and not self.is_locked(state, branch):
            if row.claim:
                row = Row(row.head, row.version + 1, None, row.abandoned | {row.claim})
            rows = replaced(state.rows, branch, row)
            return state._replace(rows=rows, settler=Settler("read", row))
        if settler.phase == "read":
            return state._replace(settler=Settler("repair", settler.row, state.tips[branch]))
        if settler.phase != "repair":
            return None
        if landed := self.to_revert(settler.row, settler.tip):
            if state.tips[branch] == settler.tip:
                reverts = tuple(each._replace(kind="revert") for each in reversed(landed))
                state = state._replace(tips=replaced(state.tips, branch, settler.tip + reverts))
            return state._replace(settler=Settler("read", settler.row))
        if self.is_locked(state, branch):
            return None
        is_unchanged = row.version == settler.row.version
        if is_unchanged or self.variant == "settling ignores the row's version":
            may_land = frozenset(each for each in row.abandoned if each.parent == settler.tip)
            if self.variant == "abandoned claims are forgotten":
                may_land = frozenset()
            row = Row(settler.tip, row.version + 1, row.claim, may_land)
        return state._replace(rows=replaced(state.rows, branch, row), settler=Settler("done"))

    def steps(self, state):
        for index in range(len(state.groups)):
            yield from self.group_steps(state, index)
        if after := self.settle(state, 0):
            yield after
        if self.scenario.person_pushes and Commit("person") not in state.tips[0]:
            yield state._replace(tips=replaced(state.tips, 0, state.tips[0] + (Commit("person"),)))

    def harm(self, state):
        if state.committed & state.failed:
            return "a unit that failed has committed"
        if any(set(pair) <= state.committed for pair in self.scenario.rivals):
            return "an update is lost"
        for branch in self.branches:
            writers = "".join(units for units, on in self.scenario.groups if branch in on)
            expected = sorted(state.committed & set(writers))
            uses_ref = self.variant == "readers use the ref"
            if in_effect(state.tips[branch] if uses_ref else state.rows[branch].head) != expected:
                return "readers see other units than those that committed"
            if self.is_locked(state, branch):
                continue
            recovered = state._replace(settler=Settler())
            while after := self.settle(recovered, branch):
                recovered = after
            tip = recovered.tips[branch]
            if in_effect(tip) != expected or recovered.rows[branch].head != tip:
                return "recovery leaves Git and the database apart"
        return None

    def explore(self):
        """Returns the first harm that is found, or None, and the states that were reached."""
        reached = {self.start()}
        waiting = list(reached)
        for state in waiting:
            if harm := self.harm(state):
                return harm, reached
            for after in self.steps(state):
                if after not in reached:
                    reached.add(after)
                    waiting.append(after)
        return None, reached


def main():
    passed = True
    for scenario in SCENARIOS:
        harm, states = Model(scenario, None).explore()
        # A model in which nothing commits would be safe too.
        if not harm and not any(len(state.committed) >= 2 for state in states):
            harm = "two units never commit"
        print(f"{scenario.name}: {harm or 'safe'} in {len(states)} states")
        passed &= harm is None
    for variant in VARIANTS:
        harms = (Model(scenario, variant).explore()[0] for scenario in reversed(SCENARIOS))
        harm = next(filter(None, harms), None)
        print(f"if {variant}: {harm or 'NOT CAUGHT'}")
        passed &= harm is not None
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
