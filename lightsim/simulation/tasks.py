"""The pieces of work of which a visit is made."""

from lightsim.simulation.luminaire import Luminaire

REASONS = ("cm", "pm", "om")


class Task:
    """One piece of work on one luminaire. For a kind of your own, derive from it and override `finish`.

    Attributes:
        luminaire: What it works on.
        reason: "cm", "pm" or "om" if the task takes the luminaire, which then asks for nothing until the work ends.
            None for work that leaves it free, such as cleaning.
        days: The time that it adds to the visit.
        price: What it costs besides that time.
        item: Its name in the table of costs.
        is_labour_free: Whether someone else pays its share of the visit's labour.
    """

    days: float = 0.0
    price: float = 0.0
    item: str = "tasks"
    is_labour_free: bool = False

    def __init__(self, luminaire: Luminaire, reason: str | None = None) -> None:
        self.luminaire = luminaire
        self.reason = reason

    def finish(self) -> None:
        """What the task does to its luminaire when the visit's work ends. By default nothing."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {self.luminaire.name}>"


class Replacement(Task):
    """A new luminaire. Its time is `service.per_luminaire`, which `Crew.work_days` adds."""

    item = "parts"

    def __init__(self, luminaire: Luminaire, reason: str) -> None:
        self.luminaire = luminaire
        self.reason = reason
        self.price = luminaire.terms.kind.price

    def finish(self) -> None:
        self.luminaire.replace()


class Repair(Task):
    """A new driver in the old luminaire."""

    item = "repairs"

    def finish(self) -> None:
        self.luminaire.renew("driver")


class Cleaning(Task):
    """The dirt is taken off."""

    item = "cleaning"

    def finish(self) -> None:
        self.luminaire.clean()
