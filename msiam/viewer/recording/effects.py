"""The fast machine, step by step. It has no state between the nodes, so its steps are seen from its memory."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from attrs import evolve

from memories.interface import Address
from memories.operations import Operation
from memories.store import Store
from msiam.engines.halt import Halt
from msiam.engines.machine.machine import Machine
from msiam.programs.program import Typed
from msiam.unfolding.process import Terminal
from msiam.viewer.recording.memory import Inspector
from msiam.viewer.recording.tree import Frame, Successor, branch_name, is_rejection
from msiam_base.distributions import Distribution


class _WatchedStore(Store[Any]):
    """A store that makes a frame for each link, update and test, up to `most` in one stretch of the machine."""

    def __init__(self, inspector: Inspector, most: int) -> None:
        super().__init__(inspector.memory)
        self.inspector = inspector
        self.most = most
        self.frames: list[Frame] = []
        self.forks: list[tuple[str, Frame]] = []
        self._fresh, self.link = self.link, self._link

    def _link(self) -> Address:
        address: Address = self._fresh()
        self._note(self.inspector.link(address))
        return address

    def updater(self, operation: Operation) -> Callable[..., Any]:
        update = super().updater(operation)

        def fire(*held: Address) -> Any:
            before = self.state
            result = update(*held)
            self._note(self.inspector.update(operation, held, before, self.state), is_rejection(operation))
            return result

        return fire

    def tester(self) -> Callable[[Address], bool | Distribution[tuple[bool, Any]]]:
        test = super().tester()

        def fire(address: Address) -> bool | Distribution[tuple[bool, Any]]:
            tested = self.inspector.tested(self.state, address)
            seen = test(address)
            if isinstance(seen, bool):
                self._note(f"test of {branch_name(tested, seen)}")
                return seen
            for _, (side, state) in seen:
                name = branch_name(tested, side)
                self.forks.append((name, Frame(f"test of {name}", self.inspector.parts(state))))
            return seen

        return fire

    # A test whose answer is not wanted is shown like any other.
    discarder = tester

    def _note(self, rule: str, rejects: bool = False) -> None:
        if len(self.frames) <= self.most:
            self.frames.append(Frame(rule, self.inspector.parts(self.state), rejects=rejects))


class EffectRecorder:
    """The `Recorder` of the fast machine.

    One stretch of the machine may make frames and then fork. The frames are given first, with the list of successors
    as their state, and the next step gives that list. Any other state is the machine's own.
    """

    step_name = "step"

    def __init__(self, typed: Typed, inspector: Inspector, max_steps: int) -> None:
        self.memory = typed.memory
        self.store = _WatchedStore(inspector, max_steps)
        self.machine = Machine(typed.net, typed.memory, compile_after=None, store=self.store)

    def start(self) -> Successor:
        return Successor(
            [Frame("start", self.store.inspector.parts(self.memory.empty()), steps=0)], self.machine.start()
        )

    def step(self, state: Any) -> Sequence[Successor] | Halt:
        if isinstance(state, Terminal):
            halt: Halt = state.result
            return halt
        if isinstance(state, list):
            return state
        store = self.store
        store.frames, store.forks = [], []
        steps, successors = self.machine.advance(state, 1)
        frames = store.frames
        # The steps that the memory did not see are copies being opened.
        copies = steps - len(frames)
        if store.forks:
            copies -= 1
        if copies > 0 and len(frames) <= store.most:
            opened = Frame("a copy of a box opens", store.inspector.parts(state.memory))
            frames.insert(0, opened if copies == 1 else evolve(opened, rule=f"{copies} copies open", steps=copies))
        if not store.forks:
            return [Successor(frames, successors[0][1])]
        ways = [
            Successor([frame], after, p, name)
            for (name, frame), (p, after) in zip(store.forks, successors, strict=True)
        ]
        return [Successor(frames, ways)]
