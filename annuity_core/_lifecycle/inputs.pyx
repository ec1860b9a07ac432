"""The arguments of the life-cycle kernels. inputs.pxd lists their fields."""

from annuity_core._actuarial.inputs cimport People
from annuity_core._common.records cimport Record


cdef class AgeingPeople(People):
    """Since some age, each year has worn them out as much as `speed` years of their one table do."""


cdef class Households(Record):
    """Buyers, each with the contract that they may buy."""


cdef class Members(Record):
    """The people of one household, and the statuses that they can have."""


cdef class Contract(Record):
    """One of their incomes or quotes."""


cdef class Retirement(Record):
    """Their state space, apart from incomes and estates."""


cdef class Grids(Record):
    """The savings, indexes and bought incomes at which it is solved."""
