"""A user's program that logs the factors of a direct solve. It is never edited."""

import numpy as np

import vcycle


def test_a_report_describes_the_factors():
    solver = vcycle.Solver([[4, 1], [2, 3]], method="direct", precision="mixed")
    assert np.allclose(solver.solve([5, 5]), 1)
    factors = solver.report.factors
    assert (factors["form"], factors["entries"], factors["largest_front"]) == ("ldu", 2, 2)
    assert factors["single_precision"] and factors["bytes"] > 0
    assert factors["ordering"] in ("minimum-degree", "nested-dissection")
    assert factors["ordering_seconds"] + factors["factoring_seconds"] > 0

    stored = solver.report.to_dict()
    assert vcycle.Report.from_dict(stored).factors == factors
    del stored["factors"]
    assert vcycle.Report.from_dict(stored).factors is None
