"""The answer as CSV: a row per point, or per camera time mark."""

from collections.abc import Iterator

import numpy as np

from gnssweight.analysis.job.answer import Answer
from gnssweight.analysis.job.exposures import exposures
from gnssweight.core.gpstime import to_datetime64
from gnssweight.export.csv_text import Labels, Numbers, constant, csv_header, csv_rows, records_csv
from gnssweight.export.provenance import origin_of
from gnssweight.export.solutions import geographic_columns, grid_columns, three, xyz_of


def coordinates_csv(answer: Answer) -> Iterator[bytes]:
    base = answer.result.baseline.base
    shared = {
        "base": base.label,
        "base_antenna_height_m": base.antenna_height_m,
        "base_position": base.position_source,
        "geoid": getattr(answer.result.georeference.geoid, "name", None),
        "notes": " ".join([*answer.warnings, *answer.cautions]),
        "data": origin_of(answer.result.baseline),
    }
    return iter([records_csv([row | shared for row in answer.rows])])


def exposures_csv(answer: Answer) -> Iterator[bytes]:
    result = answer.result
    found = exposures(answer.study, result)
    xyz_m, count = xyz_of(result, found.enu_m), len(found.time_ns)
    columns = {
        "mark": Numbers(np.arange(1, count + 1)),
        "time_gps": Labels(
            np.datetime_as_string(to_datetime64(found.time_ns), "us").tolist(), np.arange(count)
        ),
        **geographic_columns(xyz_m),
        **grid_columns(result, xyz_m),
        **three("error_95_{}_m", found.error_95_m, 4),
        **three("{}_m", found.enu_m, 4),
        "fixed": Numbers(found.fixed),
        "scheme": constant(result.scheme.id, count),
        "data": constant(origin_of(result.baseline), count),
    }
    return iter([csv_header(columns) + csv_rows(columns)])
