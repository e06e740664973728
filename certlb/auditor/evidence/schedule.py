"""An attempt at each problem that has an open claim: one after another in this process, or side by side on workers."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from certlb.auditor.evidence.attempt import Effort, Finding, Task, attempt
from certlb.auditor.evidence.collection import Evidence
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
    say: Callable[[str], None]
    on_finding: Callable[[Evidence], None]

    def work_here(self, problems: Sequence[Evidence], display: Display) -> None:
        for number, evidence in enumerate(problems, 1):
            if self.watch.interrupted:
                return
            if len(problems) > 1 and self.settings.time_limit:
                self.say(f"{printable(evidence.problem.name)}: open problem {number} of {len(problems)}")
            try:
                with display(evidence.problem) as progress:
                    finding = attempt(_task(evidence, replace(self.settings, output=evidence.work_file)), progress)
                if finding.certificate:  # which the solve has verified
                    evidence.add_verified(finding.certificate, finding.effort.status is Status.OPTIMAL)
                self._conclude(evidence, finding)
                self.watch.interrupted |= finding.effort.status is Status.INTERRUPTED
            except Exception as error:  # it spoils only this problem's rows
                self._fail(evidence, error)

    def work_in(self, pool: Pool, problems: Sequence[Evidence]) -> None:
        waiting, losses = deque(problems), Counter[str]()
        running: dict[Future[Finding], Evidence] = {}
        stopping = False
        if not pool.width:
            self.say("waiting for the scheduler to get a worker")
        while running or (waiting and not self.watch.interrupted):
            if self.watch.interrupted and not stopping:
                stopping = True
                self.say("stopping the workers and keeping what they have; Ctrl-C again drops it")
                pool.interrupt()
            while waiting and not self.watch.interrupted and len(running) < max(pool.width, 1):
                evidence = waiting.popleft()
                try:
                    running[self._submit(pool, evidence)] = evidence
                except InputError as error:
                    self._fail(evidence, error)
            for future in wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done:
                evidence = running.pop(future)
                try:
                    self._collect(evidence, future.result())
                except Exception as error:  # whatever went wrong out there, only this task's work is lost
                    losses[evidence.key] += 1
                    if losses[evidence.key] >= MOST_LOSSES:
                        self._fail(evidence, error)
                    elif not stopping:
                        self.say(f"{printable(evidence.problem.name)}: {printable(str(error), 300)}; trying again")
                        waiting.appendleft(evidence)
            if stopping and not pool.width:
                return

    def _submit(self, pool: Pool, evidence: Evidence) -> Future[Finding]:
        output = None if self.settings.scheduler else evidence.work_file.absolute()
        settings = replace(self.settings, jobs=1, threads=self.settings.threads or 1, scheduler=None, output=output)
        memory = memory_estimate(evidence.problem) if settings.time_limit else 0
        if not self.settings.scheduler and memory > (machine_memory() or memory):
            memory = 0  # that engine will be skipped, and the others are small
        return pool.submit(attempt, _task(evidence, settings), memory=memory)

    def _collect(self, evidence: Evidence, finding: Finding) -> None:
        """A worker's result counts only once this process has verified it."""
        if finding.certificate:
            evidence.add_certificate(finding.certificate, self.jobs)
        self._conclude(evidence, finding)
        if finding.effort.status is Status.INTERRUPTED and not self.watch.interrupted and not evidence.settled:
            raise ProofError("the worker was told to stop")

    def _conclude(self, evidence: Evidence, finding: Finding) -> None:
        if finding.solution:
            evidence.add_solution(finding.solution)
        evidence.effort = finding.effort
        for note in finding.effort.notes:
            evidence.note(note)
        self.on_finding(evidence)

    def _fail(self, evidence: Evidence, error: Exception) -> None:
        evidence.effort = Effort(failure=printable(str(error) or type(error).__name__, 400))
        self.say(f"{printable(evidence.problem.name)}: not solved: {evidence.effort.failure}")


def _task(evidence: Evidence, settings: Settings) -> Task:
    """The proof to go on from is put into the work file, or else travels with the task."""
    task = Task(evidence.problem, tuple(evidence.claims), evidence.proven, evidence.solution, settings)
    if not settings.time_limit or (settings.output and settings.output.exists()):  # a lost worker's, and no weaker
        return task
    with evidence.proof() as proof:
        if proof and settings.output:
            codec.save(proof, settings.output)
        elif proof:
            return replace(task, proof=replace(proof, leaves=tuple(proof.leaves)))
    return task
