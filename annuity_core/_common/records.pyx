"""The named records in which arguments reach the kernels, and findings come back."""

from types import GetSetDescriptorType

FAULTS = (
    "", "bad_terms", "no_quote", "never_pays", "overflow", "endless_refund", "no_fair_payout", "no_irr", "off_grid",
    "nothing_to_live_on", "nothing_to_leave", "nobody_consumes", "tolerance_not_met", "no_equivalent",
    "out_of_memory", "interrupted",
)


cdef class Record:
    """Its fields are given by keyword. A numeric one is a float for all rows, or an array with an entry for each."""

    def __init__(self, **fields):
        for name, value in fields.items():
            setattr(self, name, value)

    def fields(self):
        kinds = [kind for kind in type(self).__mro__ if kind is not object]
        names = [name for kind in kinds for name, each in vars(kind).items() if isinstance(each, GetSetDescriptorType)]
        return {name: getattr(self, name) for name in names}

    def replace(self, **changes):
        return type(self)(**self.fields() | changes)


cdef class Report:
    """The first fault, if any, and its row. Then the largest share of lives that outlive a table, and its row."""

    def __init__(self, int fault, Py_ssize_t row, double lost, Py_ssize_t lost_row):
        self.fault, self.row, self.lost, self.lost_row = FAULTS[fault], row, lost, lost_row
