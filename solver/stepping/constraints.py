"""Ends a run in which a constraint stops having a solution, because its source no longer adds up to 0."""

from dataclasses import replace

from solver.checks import BadArgument
from solver.implicit.consistency import Balance
from solver.implicit.monitor import Status
from solver.model.problem import Problem
from solver.stepping.block import Block, State
from solver.stepping.stepper import Step
from solver.wording import Sentence


def checking_balance(step: Step, problem: Problem) -> Step:
    """Return `step`, made to fail where that happens. Only a field that is fixed up to a constant needs the check."""
    if problem.mass is None or not problem.mass.floating:
        return step
    balance = Balance(problem)

    def checked(before: State) -> Block:
        block = step(before)
        if not block.converged:
            return block
        hints = dict(block.state.hints)
        try:
            for t, u in zip(block.times.tolist(), block.fields, strict=True):
                balance.check(u, t, hints)
        except BadArgument as error:
            message = Sentence(f"{error.calling_it('A constraint')}.")
            return replace(block, status=Status.diverged, message=message, state=before)
        return replace(block, state=replace(block.state, hints=hints))

    return checked
