# The functions of kernels.pxd, as the copy for one instruction set hands them over.

cdef struct Functions:
    int (*survival)(const double*, int, double, double, int, double, int, int, double*) noexcept nogil
    int (*discount)(const double*, const double*, int, double, int, int, double*) noexcept nogil
    double (*present_value)(const double*, const double*, const double*, int) noexcept nogil
    int (*exact_plan)(const double*, const double*, const double*, int, double, double*) noexcept nogil
