"""An attempt for each turn: one after another in this process, or side by side on workers."""

import math
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from certlb.auditor.evidence.attempt import Effort, Finding, Task, attempt
from certlb.auditor.evidence.collection import Evidence
from certlb.auditor.evidence.turns import Turns
from certlb.certificate import codec
from certlb.problem.classes import MaxCut, Qap
from certlb.problem.errors import InputError, ProofError, printable
from certlb.problem.machine import machine_memory
from certlb.problem.model import Problem
from certlb.runtime.pool import Pool
from certlb.runtime.watch import Status, Watch
from certlb.solver.relaxation.effort import MATRICES
from certlb.solver.run.result import Progress
from certlb.solver.run.settings import Settings

MOST_LOSSES = 3  # of one task on workers

Display = Callable[[Problem], AbstractContextManager[Callable[[Progress], None] | None]]  # of a solve in this process


def memory_estimate(problem: Problem) -> int:
    """The bytes of a solve's largest engine, roughly. They order the work and refuse none."""
    if isinstance(problem, Qap):
        order = len(problem.b) ** 2 + 1
    else:
        order = 2 * (problem.vertices if isinstance(problem, MaxCut) else len(problem.model().variables)) + 1
    return 8 * MATRICES * order**2


@dataclass
class Schedule:
    settings: Settings
    jobs: int  # for verifying
    watch: Watch
    turns: Turns
    say: Callable[[str], None]
    on_begin: Callable[[Evidence, float], None]
    on_end: Callable[[Evidence], None]

    def work_here(self, display: Display) -> None:
        while turn := self.turns.take():
            evidence, seconds = turn
            try:
                task = self._task(evidence, replace(self.settings, time_limit=seconds, output=evidence.work_file))
                with display(evidence.problem) as progress:
                    finding = attempt(task, progress)
                if finding.certificate:  # which the solve has verified
                    evidence.add_verified(finding.certificate, finding.effort.status is Status.OPTIMAL)
                self._take(evidence, finding)
                self.watch.interrupted |= finding.effort.status is Status.INTERRUPTED
            except Exception as error:  # it spoils only this problem's rows
                evidence.effort = _failure(error)
            self._end(evidence)

    def work_in(self, pool: Pool) -> None:
        running: dict[Future[Finding], Evidence] = {}
        losses, stopping = Counter[Evidence](), False
        if not pool.width:
            self.say("waiting for the scheduler to get a worker")
        while True:
            while turn := self.turns.take(max(pool.width, 1)):
                try:
                    running[self._submit(pool, *turn)] = turn[0]
                except InputError as error:
                    turn[0].effort = _failure(error)
                    self._end(turn[0])
            if self.watch.interrupted and not stopping:
                stopping = True
                self.say("stopping the workers and keeping what they have; Ctrl-C again drops it")
                pool.interrupt()
            if not running or (self.watch.is_over and not pool.width):
                return
            for future in wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done:
                evidence = running.pop(future)
                try:
                    self._collect(evidence, future.result())
                except Exception as error:  # whatever went wrong out there, only this task's work is lost
                    losses[evidence] += 1
                    if losses[evidence] < MOST_LOSSES:
                        if not stopping:
                            self.say(f"{printable(evidence.problem.name)}: {printable(str(error), 300)}; trying again")
                        self.turns.repeat(evidence)
                        continue
                    evidence.effort = _failure(error)
                self._end(evidence)

    def _submit(self, pool: Pool, evidence: Evidence, seconds: float) -> Future[Finding]:
        is_local = not self.settings.scheduler
        settings = replace(self.settings, jobs=1, threads=self.settings.threads or 1, scheduler=None)
        settings = replace(settings, time_limit=seconds, output=evidence.work_file.absolute() if is_local else None)
        memory = memory_estimate(evidence.problem) if seconds else 0
        if is_local and memory > (machine_memory() or memory):
            memory = 0  # that engine will be skipped, and the others are small
        deadline = time.time() + self.watch.remaining if is_local else math.inf
        return pool.submit(attempt, replace(self._task(evidence, settings), deadline=deadline), memory=memory)

    def _task(self, evidence: Evidence, settings: Settings) -> Task:
        """The proof to go on from is put into the work file, or else travels with the task."""
        task = Task(evidence.problem, tuple(evidence.claims), evidence.proven, evidence.solution, settings)
        is_there = settings.output and settings.output.exists()  # a lost worker's, and no weaker
        if settings.time_limit and not is_there:
            with evidence.proof() as proof:
                if proof and settings.output:
                    codec.save(proof, settings.output)
                elif proof:
                    task = replace(task, proof=replace(proof, leaves=tuple(proof.leaves)))
        evidence.is_at_work = True
        self.on_begin(evidence, settings.time_limit or 0)
        return task

    def _collect(self, evidence: Evidence, finding: Finding) -> None:
        """A worker's result counts only once this process has verified it."""
        if finding.certificate:
            evidence.add_certificate(finding.certificate, self.jobs, unlimited=True)
        self._take(evidence, finding)
        if finding.effort.status is Status.INTERRUPTED and not self.watch.interrupted and not evidence.settled:
            evidence.write()
            raise ProofError("the worker was told to stop")

    def _take(self, evidence: Evidence, finding: Finding) -> None:
        if finding.solution:
            evidence.add_solution(finding.solution)
        evidence.effort, evidence.is_at_work = finding.effort, False

    def _end(self, evidence: Evidence) -> None:
        if evidence.effort and evidence.effort.failure:
            self.say(f"{printable(evidence.problem.name)}: not solved: {evidence.effort.failure}")
        self.turns.end(evidence)
        self.on_end(evidence)


def _failure(error: Exception) -> Effort:
    return Effort(failure=printable(str(error) or type(error).__name__, 400))
