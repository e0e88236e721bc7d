"""Spare parts: no crew sets out without one, and none replaces more than the shelf holds."""

from __future__ import annotations

from collections import OrderedDict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import simpy

from lightsim.clock import on_tick
from lightsim.scenario.economics import Spares
from lightsim.simulation.timing import Steps
from lightsim.units import DAYS_PER_YEAR

if TYPE_CHECKING:
    from lightsim.history import Event, Simulation
    from lightsim.simulation.dispatch import Visit
    from lightsim.simulation.luminaire import Luminaire


@dataclass
class _Shelf:
    type: str
    settings: Spares
    on_hand: int
    on_order: int = 0
    reserved: int = 0
    wanted_by: set[Luminaire] = field(default_factory=set)

    @property
    def free(self) -> int:
        return self.on_hand - self.reserved


class Stockroom:
    def __init__(self, run: Simulation) -> None:
        self._run = run
        self._shelves = {name: _Shelf(name, each, each.stock) for name, each in run.scenario.spares.items()}
        self._held: OrderedDict[Visit, simpy.Event] = OrderedDict()
        self._reservations: dict[Visit, _Shelf] = {}
        self._short: set[tuple[Luminaire, int]] = set()
        run.holds.append(self._wait_for_a_part)
        run.limits.append(self._what_the_shelves_cover)
        run.on("request", self._note_demand)
        run.on("take", self._hand_out)
        run.on("replacement", self._forget_demand)
        run.on("departure", lambda event: self._release_held())
        run.add_metric("stockouts", lambda: len(self._short))
        for shelf in self._shelves.values():
            self._take_stock(shelf)

    def _wait_for_a_part(self, visit: Visit) -> Steps:
        if not self._reserve(visit):
            for luminaire in visit.requests:
                self._note_stockout(luminaire)
            self._held[visit] = self._run.env.event()
            yield self._held[visit]

    def _reserve(self, visit: Visit) -> bool:
        """Set one part aside, so that two crews do not go out for the same last one."""
        shelves = [self._shelves.get(luminaire.type) for luminaire in visit.requests]
        if not shelves or None in shelves:
            return True
        shelf = next((shelf for shelf in shelves if shelf and shelf.free), None)
        if shelf:
            shelf.reserved += 1
            self._reservations[visit] = shelf
        return shelf is not None

    def _what_the_shelves_cover(self, visit: Visit, taken: dict[Luminaire, str]) -> dict[Luminaire, str]:
        if visit in self._reservations:
            self._reservations.pop(visit).reserved -= 1
        free = {name: shelf.free for name, shelf in self._shelves.items()}
        covered = {}
        for luminaire, reason in taken.items():
            if free.get(luminaire.type, 1) > 0:
                covered[luminaire] = reason
                if luminaire.type in free:
                    free[luminaire.type] -= 1
            elif reason != "om":
                self._note_stockout(luminaire)
        return covered

    def _note_demand(self, event: Event) -> None:
        luminaire, visit = event.luminaire, event.visit
        assert luminaire is not None and visit is not None
        if shelf := self._shelves.get(luminaire.type):
            shelf.wanted_by.add(luminaire)
            self._take_stock(shelf)
        if visit in self._held:
            if self._reserve(visit):
                self._held.pop(visit).succeed()
            else:
                self._note_stockout(luminaire)

    def _forget_demand(self, event: Event) -> None:
        if event.luminaire and (shelf := self._shelves.get(event.luminaire.type)):
            shelf.wanted_by.discard(event.luminaire)

    def _hand_out(self, event: Event) -> None:
        self._forget_demand(event)
        if event.luminaire and (shelf := self._shelves.get(event.luminaire.type)):
            shelf.on_hand -= 1
            self._take_stock(shelf)

    def _take_stock(self, shelf: _Shelf) -> None:
        settings = shelf.settings
        self._run.charge_daily(f"stock of {shelf.type}", shelf.on_hand * settings.holding_cost / DAYS_PER_YEAR)
        lacking = settings.reorder_point + 1 - (shelf.on_hand + shelf.on_order - len(shelf.wanted_by))
        if lacking > 0 and settings.quantity:
            parts = -(-lacking // settings.quantity) * settings.quantity
            shelf.on_order += parts
            self._run.log("order", detail=f"{parts} {shelf.type}")
            self._run.env.process(self._deliver(shelf, parts))

    def _deliver(self, shelf: _Shelf, parts: int) -> Steps:
        yield self._run.env.timeout(on_tick(shelf.settings.lead_time))
        shelf.on_order -= parts
        shelf.on_hand += parts
        self._run.log("delivery", detail=f"{parts} {shelf.type}")
        self._take_stock(shelf)
        self._release_held()

    def _release_held(self) -> None:
        released = []
        for visit in self._held:
            if not any(shelf.free and shelf.wanted_by for shelf in self._shelves.values()):
                break
            if self._reserve(visit):
                released.append(visit)
        for visit in released:
            self._held.pop(visit).succeed()

    def _note_stockout(self, luminaire: Luminaire) -> None:
        if (luminaire, luminaire.generation) not in self._short:
            self._short.add((luminaire, luminaire.generation))
            self._run.log("stockout", luminaire)
