"""The arguments of the life-cycle kernels. inputs.pxd lists their fields."""

from annuity_core._actuarial.inputs cimport People
from annuity_core._common.records cimport Record


cdef class AgeingPeople(People):
    """Since some age, each year has worn them out as much as `speed` years of their one table do."""


cdef class Households(Record):
    """Buyers, each with the contract that they may buy."""
