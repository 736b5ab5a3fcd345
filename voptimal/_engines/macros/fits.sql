-- The fits. Each has three forms: on lists, as an aggregate, and as a table function.
-- Options stay outside any aggregate, so DuckDB itself refuses one that varies within a group.

CREATE OR REPLACE TEMP MACRO voptimal_histogram_list(
    x, buckets := 10, weights := NULL, algorithm := 'auto'
) AS _voptimal_fit_values(
    {fit: 'histogram', buckets: buckets, algorithm: algorithm}, x, weights
);

CREATE OR REPLACE TEMP MACRO voptimal_histogram(
    x, buckets := 10, weights := NULL, algorithm := 'auto'
) AS voptimal_histogram_list(
    _voptimal_collect(x), buckets, _voptimal_collect_optional(weights), algorithm
);

CREATE OR REPLACE TEMP MACRO voptimal_histogram(
    source, x, buckets := 10, weights := NULL, algorithm := 'auto'
) AS TABLE
    SELECT unnest(voptimal_histogram(x, buckets, weights, algorithm), recursive := true)
    FROM query_table(source);

-- Only a list has row positions. A table's rows come in any order, so its forms require `by`.
CREATE OR REPLACE TEMP MACRO voptimal_isotonic_list(
    y, "by" := NULL, buckets := NULL, direction := 'increasing', weights := NULL, algorithm := 'auto'
) AS _voptimal_fit_steps(
    {fit: 'isotonic', buckets: buckets, direction: direction, algorithm: algorithm}, y, "by", weights
);

CREATE OR REPLACE TEMP MACRO voptimal_isotonic(
    y, "by", buckets := NULL, direction := 'increasing', weights := NULL, algorithm := 'auto'
) AS voptimal_isotonic_list(
    _voptimal_collect(y), _voptimal_collect("by"), buckets, direction,
    _voptimal_collect_optional(weights), algorithm
);

CREATE OR REPLACE TEMP MACRO voptimal_isotonic(
    source, y, "by", buckets := NULL, direction := 'increasing', weights := NULL, algorithm := 'auto'
) AS TABLE
    SELECT unnest(
        voptimal_isotonic(y, "by", buckets, direction, weights, algorithm), recursive := true
    )
    FROM query_table(source);
