"""A Lefkovitch matrix kept as the few entries that are not zero."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from gleamherd.runtime.arrays import Floats, Ints


@dataclass(frozen=True)
class LifeCycle:
    """One step of a batch of populations, each a chain of female classes and one of males.

    Arrays have the batch first and the classes last: females from young to old, then males,
    if there are any. In one step, females bear young; newborns and classes lose their dead
    and their offtake; surviving newborns enter the first class of their sex; and a share of
    each class's survivors moves to the next.

    Attributes:
        death, offtake, survival: The fates of each class, ``(batch, classes)``.
        growth: Share of survivors that move on. From a sex's last class they are taken.
        fecundity: Young of each sex to a female of each class, ``(batch, sexes, females)``.
        newborn_death, newborn_offtake, newborn_survival: ``(batch, sexes)``.
    """

    death: Floats
    offtake: Floats
    survival: Floats
    growth: Floats
    fecundity: Floats
    newborn_death: Floats
    newborn_offtake: Floats
    newborn_survival: Floats

    @property
    def females(self) -> int:
        """The number of female classes."""
        return int(self.fecundity.shape[2])

    @property
    def first_classes(self) -> list[int]:
        """Where the chain of each sex starts."""
        return [0, self.females][: self.fecundity.shape[1]]

    @property
    def last_classes(self) -> list[int]:
        """Where the chain of each sex ends."""
        return [self.females - 1, self.survival.shape[1] - 1][: self.fecundity.shape[1]]

    @cached_property
    def stay(self) -> Floats:
        """The matrix's diagonal, births apart."""
        return self.survival * (1 - self.growth)

    @cached_property
    def move(self) -> Floats:
        """The share of each class that survives and moves on."""
        return self.survival * self.growth

    @cached_property
    def leave(self) -> Floats:
        """``1 - stay``, with the digits that the subtraction would lose."""
        return self.death + self.offtake + self.move

    @cached_property
    def recruits(self) -> Floats:
        """Young that reach the first class of each sex, ``(batch, sexes, females)``."""
        return self.fecundity * self.newborn_survival[:, :, None]

    def female_part(self) -> "LifeCycle":
        """The same without the males, who do not bear on growth."""
        k = self.females
        by_class = (each[:, :k] for each in (self.death, self.offtake, self.survival, self.growth))
        by_sex = self.fecundity, self.newborn_death, self.newborn_offtake, self.newborn_survival
        return LifeCycle(*by_class, *(each[:, :1] for each in by_sex))

    def take(self, some: slice | Ints) -> "LifeCycle":
        """Some of the batch."""
        return LifeCycle(*(getattr(self, each.name)[some] for each in fields(self)))

    def births(self, stock: Floats) -> Floats:
        """Young of each sex that `stock` bears in one step, ``(batch, sexes)``."""
        return sum(
            (self.fecundity[:, :, i] * stock[:, i, None] for i in range(1, self.females)),
            start=self.fecundity[:, :, 0] * stock[:, 0, None],
        )

    def matrix(self) -> Floats:
        """The whole matrices, ``(batch, classes, classes)``: next stock = matrix @ stock."""
        batch, classes = self.stay.shape
        matrix = np.zeros((batch, classes, classes))
        every = np.arange(classes)
        moving = np.delete(every, self.last_classes)
        matrix[:, every, every] = self.stay
        matrix[:, moving + 1, moving] = self.move[:, moving]
        matrix[:, self.first_classes, : self.females] += self.recruits
        return matrix
