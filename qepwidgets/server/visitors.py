"""One kernel for each open page: how many there may be, and when each ends."""

import asyncio
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager

# On a reload the request for the new page can overtake the old page's goodbye.
SEAT_WAIT_SECONDS = 2.0
# How long a page may give no sign of life: while its scripts load, or while the network is away.
RECONNECT_SECONDS = 180.0
SWEEP_SECONDS = 1.0


@dataclass
class Seat:
    """A visitor's place, from the request for a page to the end of its kernel."""

    loading: bool = True
    seen: float = field(default_factory=time.monotonic)  # when the browser was last known to be there


class Visitors:
    """The seats of a server. A kernel starts only for a seat, and has the seat's id."""

    def __init__(self, kernels: AsyncMappingKernelManager, *, limit: int, idle_seconds: float) -> None:
        self.kernels = kernels
        self.limit = limit
        self.idle_seconds = idle_seconds
        self.seats: dict[str, Seat] = {}
        self._free = asyncio.Semaphore(limit)
        self._stopping: set[asyncio.Task[None]] = set()

    async def admit(self) -> str | None:
        """Take a seat and return its id, or None if the server is full."""
        try:
            await asyncio.wait_for(self._free.acquire(), SEAT_WAIT_SECONDS)
        except TimeoutError:
            return None
        seat_id = str(uuid.uuid4())
        self.seats[seat_id] = Seat()
        return seat_id

    def seen(self, seat_id: str) -> None:
        """Note that a browser has the whole page and is still there."""
        if seat_id in self.seats:
            self.seats[seat_id] = Seat(loading=False)

    def release(self, seat_id: str) -> None:
        """Free a seat and end its kernel. Doing so twice is harmless."""
        if self.seats.pop(seat_id, None) is not None:
            task = asyncio.create_task(self._stop(seat_id))
            self._stopping.add(task)
            task.add_done_callback(self._stopping.discard)

    async def _stop(self, seat_id: str) -> None:
        try:
            if seat_id in self.kernels:
                # A page has nothing to save, and a busy kernel would not hear a polite request.
                await self.kernels.shutdown_kernel(seat_id, now=True)
        finally:
            self._free.release()

    async def sweep(self) -> None:
        """Free the seats whose kernel has died or lain idle, or whose browser has gone without a word."""
        for seat_id, seat in list(self.seats.items()):
            if not seat.loading and seat_id in self.seats and await self._is_over(seat_id, seat):
                self.release(seat_id)

    async def _is_over(self, seat_id: str, seat: Seat) -> bool:
        model = self.kernels.kernel_model(seat_id)
        kernel: Any = self.kernels.get_kernel(seat_id)
        if model["connections"]:
            seat.seen = time.monotonic()
        idle = time.time() - kernel.last_activity.timestamp()
        return (
            time.monotonic() - seat.seen > RECONNECT_SECONDS
            or (idle > self.idle_seconds and model["execution_state"] != "busy")
            or not await kernel.is_alive()
        )

    async def sweep_until(self, stop: asyncio.Event) -> None:
        """Sweep regularly until told to stop, then end every kernel."""
        try:
            while not stop.is_set():
                await self.sweep()
                with suppress(TimeoutError):
                    await asyncio.wait_for(stop.wait(), SWEEP_SECONDS)
        finally:
            for seat_id in list(self.seats):
                self.release(seat_id)
            await asyncio.gather(*self._stopping)
