"""What a relaxation is going to cost, from the orders of its blocks."""

from collections.abc import Iterable

from certlb.solver.arrays.devices import HOST, Device, projection_seconds

BYTES_PER_ENTRY = 170  # of the blocks, at the peak of a solve, which is in the verifier's exact sum
ASTRONOMICAL = 10**50  # an order beyond which the estimates would overflow


class Cost:
    """Estimates for one core and single precision."""

    def __init__(self, orders: Iterable[int]) -> None:
        self.orders = sorted(min(order, ASTRONOMICAL) for order in orders)
        self.entries = sum(order**2 for order in self.orders)
        self.step_seconds = sum(2e-6 + 4e-8 * order**2 + 4e-11 * order**3 for order in self.orders)
        self.proof_seconds = 7e-7 * self.entries + 8e-4 * len(self.orders) + 2 * self.step_seconds
        self.memory = BYTES_PER_ENTRY * self.entries

    def step_on(self, device: Device) -> float:
        return self.step_seconds if device == HOST else sum(map(projection_seconds, self.orders))

    def describe(self) -> str:
        count, largest = len(self.orders), max(self.orders, default=0)
        size = f"{largest:,}" if largest < 10**9 else f"{largest:.2g}"
        return f"a block of {size} monomials" if count == 1 else f"{count:,} blocks of up to {size} monomials"
