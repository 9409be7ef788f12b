"""Each route's own measure, over an array of routes."""

from collections.abc import Sequence

import numpy as np

from qnumdist.elementwise import Indices, Maths, Value
from qnumdist.measures.builtin import COEFFICIENTS, Hashing
from qnumdist.measures.measure import Curve, Terms


class Mixture:
    """Measures of one form are worked out together, which on small networks saves most of the time."""

    def __init__(self, measures: Sequence[Curve], choices: Indices) -> None:
        self.measures, self.choices = measures, choices
        groups = [(measure, np.flatnonzero(choices == index)) for index, measure in enumerate(measures)]
        self._groups = [(measure, members) for measure, members in groups if members.size]
        self._common: Curve | None = None
        if len(self._groups) == 1:
            self._common = self._groups.pop()[0]
        elif sum(measure in COEFFICIENTS for measure, _ in self._groups) > 1:
            table = np.array([COEFFICIENTS.get(measure, Hashing()).numbers for measure in measures])
            self._common = Hashing(*np.ascontiguousarray(table[choices].T))
            self._groups = [group for group in self._groups if group[0] not in COEFFICIENTS]

    def terms(self, werner: Value, deficit: Value, maths: Maths) -> Terms:
        if self._common is not None and not self._groups:
            return self._common.terms(werner, deficit, maths)
        value, slope, curvature = np.empty((3, len(werner)))
        if self._common is not None:
            value[:], slope[:], curvature[:] = self._common.terms(werner, deficit, maths)
        for measure, members in self._groups:
            terms = measure.terms(werner[members], deficit[members], maths)
            value[members], slope[members], curvature[members] = terms
        return value, slope, curvature

    def first_term(self, werner: Value, deficit: Value, maths: Maths) -> Value:
        values = (
            np.empty(len(werner)) if self._common is None else self._common.first_term(werner, deficit, maths)
        )
        for measure, members in self._groups:
            values[members] = measure.first_term(werner[members], deficit[members], maths)
        return values
