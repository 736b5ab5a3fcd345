-- What the public macros share. A Python function has one fixed result type, so it answers with
-- row positions and clock ticks, and these macros turn them into the columns' own types.

-- A column as a list. A name in single quotes would otherwise be fitted as a text constant.
CREATE OR REPLACE TEMP MACRO _voptimal_collect(col) AS list(
    CASE WHEN alias(col) LIKE '''%'''
    THEN error('voptimal got the text ' || alias(col) || ' in place of a column; '
        || 'write the column''s name bare or in double quotes')
    ELSE col END
);

-- The test is decided while planning, so a column that was left out costs no aggregate.
CREATE OR REPLACE TEMP MACRO _voptimal_collect_optional(col) AS
    CASE WHEN typeof(list(col)) <> typeof([NULL]) THEN _voptimal_collect(col) END;

-- The Arrow type alone does not tell UHUGEINT from HUGEINT, or TIMETZ from TIME.
CREATE OR REPLACE TEMP MACRO _voptimal_typed(col) AS {data: col, type: typeof(col)};

-- A bucket's mean in the type that suits the values. Only the type of `sample` is used.
CREATE OR REPLACE TEMP MACRO _voptimal_mean
    (sample, mean, ticks) AS mean,
    (sample DOUBLE, mean, ticks) AS mean,  -- Settles an untyped NULL, which matches every line.
    (sample DATE, mean, ticks) AS make_timestamp(ticks),
    (sample TIMESTAMP, mean, ticks) AS make_timestamp(ticks),
    (sample TIMESTAMP_S, mean, ticks) AS make_timestamp(ticks * 1000000)::TIMESTAMP_S,
    (sample TIMESTAMP_MS, mean, ticks) AS make_timestamp(ticks * 1000)::TIMESTAMP_MS,
    (sample TIMESTAMP_NS, mean, ticks) AS make_timestamp_ns(ticks),
    (sample TIMESTAMPTZ, mean, ticks) AS make_timestamptz(ticks),
    (sample TIME, mean, ticks) AS TIME '00:00' + to_microseconds(ticks),
    (sample TIME_NS, mean, ticks) AS make_timestamp_ns(ticks)::TIME_NS,
    (sample INTERVAL, mean, ticks) AS
        to_days(ticks // 86400000000) + to_microseconds(ticks % 86400000000);

-- The key in a 0-based row. An untyped NULL picks the second line: the key is the row position.
CREATE OR REPLACE TEMP MACRO _voptimal_key
    (keys, position) AS keys[position + 1],
    (keys DOUBLE, position) AS position;

CREATE OR REPLACE TEMP MACRO _voptimal_buckets(options, vals, "by", weights, keys) AS list_transform(
    _voptimal_fit_lists(
        options, _voptimal_typed(vals), _voptimal_typed("by"), _voptimal_typed(weights)
    ),
    lambda bucket: {
        bucket: bucket['bucket'],
        lower: _voptimal_key(keys, bucket['lower']),
        upper: _voptimal_key(keys, bucket['upper']),
        count: bucket['count'],
        weight: bucket['weight'],
        mean: _voptimal_mean(vals[1], bucket['mean'], bucket['ticks']),
        error: bucket['error']
    }
);

-- A lambda over a one-element list is a let-binding. It evaluates each argument once, and the
-- typed macros above cannot be resolved against an aggregate directly.
CREATE OR REPLACE TEMP MACRO _voptimal_fit_values(options, vals, weights) AS list_transform(
    [{options: options, vals: vals, weights: weights}],
    lambda let: _voptimal_buckets(let['options'], let['vals'], NULL, let['weights'], let['vals'])
)[1];

CREATE OR REPLACE TEMP MACRO _voptimal_fit_steps(options, vals, "by", weights) AS list_transform(
    [{options: options, vals: vals, "by": "by", weights: weights}],
    lambda let: _voptimal_buckets(let['options'], let['vals'], let['by'], let['weights'], let['by'])
)[1];
