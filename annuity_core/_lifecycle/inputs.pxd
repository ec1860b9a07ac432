from annuity_core._actuarial.inputs cimport People, Terms
from annuity_core._common.records cimport Record


cdef class AgeingPeople(People):
    cdef public object since, speed
    cdef public int years  # of the table, with any that follow a q of 1


cdef class Households(Record):
    cdef public Terms terms
    cdef public People first, second
    cdef public People priced_first, priced_second  # None where the buyers' own mortality sets the price
    cdef public bytes chain  # packed
    cdef public object real_rate, pricing_rate, growth
    cdef public object risk_aversion, time_preference, jointness, bequest, bequest_shift
    cdef public object pre_annuitized, share, load, payout, premium
    cdef public double tol
