-- Band each flight's arrival delay against the other flights from its own airport.
-- Run: python -m examples.datasets && voptimal sql sql/buckets_per_group.sql

-- Fit once per group and join back. A window would hand every row a copy of its whole group.
WITH fitted AS (
    SELECT origin, voptimal_histogram(arr_delay, 5) AS bands
    FROM 'flights.parquet'
    GROUP BY origin
)
SELECT
    origin,
    carrier,
    flight,
    arr_delay,
    voptimal_assign(bands, arr_delay) AS band,  -- 0 is the earliest; NULL if it never arrived
    voptimal_predict(bands, arr_delay) AS band_mean
FROM 'flights.parquet'
JOIN fitted USING (origin);
