"""The public kernels of kernels.pxd. Each passes its call to the copy that suits this processor."""

from cpython.pycapsule cimport PyCapsule_GetPointer

from annuity_core._common.functions cimport Functions

from annuity_core._dispatch import embedded as _embedded

cdef const Functions* chosen = <const Functions*>PyCapsule_GetPointer(_embedded.FUNCTIONS, NULL)


cdef int survival(
    const double* q, int ages, double age, double hazard, int constant_force, double first, int frequency, int count,
    double* out,
) noexcept nogil:
    return chosen.survival(q, ages, age, hazard, constant_force, first, frequency, count, out)


cdef int discount(
    const double* maturities, const double* log_discounts, int knots, double first, int frequency, int count,
    double* out,
) noexcept nogil:
    return chosen.discount(maturities, log_discounts, knots, first, frequency, count, out)


cdef double present_value(
    const double* amounts, const double* probabilities, const double* discounts, int count
) noexcept nogil:
    return chosen.present_value(amounts, probabilities, discounts, count)


cdef int exact_plan(
    const double* weights, const double* prices, const double* income, int count, double risk_aversion, double* out
) noexcept nogil:
    return chosen.exact_plan(weights, prices, income, count, risk_aversion, out)
