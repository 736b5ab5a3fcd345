-- Finds a key's bucket in a fitted list, with the answers of `voptimal.assign`. What SQL cannot
-- settle exactly comes out NULL, and only those rows are sent to Python.
--
-- `invoke(lambda name: ..., value)` is a let-binding, which evaluates the value once. DuckDB folds
-- no constants inside a lambda, but it must evaluate a struct's field name while it binds the
-- query. So `{a: ..., b: ...}[choice]` is a choice that costs the rows nothing, even between types.

-- How to compare a list's bounds with a key, from the names of the three types.
CREATE OR REPLACE TEMP MACRO _voptimal_comparison(lower, upper, key) AS CASE
    WHEN lower <> upper THEN 'python'
    WHEN lower = key AND key = 'VARCHAR' THEN 'bytes'
    WHEN lower = key AND (key LIKE 'ENUM(%)' OR key SIMILAR TO
        'BOOLEAN|[A-Z]*INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL[(0-9,)]+|UUID'
        '|DATE|TIME(_NS)?|TIMESTAMP[A-Z_ ]*|INTERVAL') THEN 'same'
    WHEN lower || key SIMILAR TO '(U?TINYINT|U?SMALLINT|U?INTEGER|BIGINT)+' THEN 'bigint'
    WHEN lower || key SIMILAR TO '(U?TINYINT|U?SMALLINT|U?INTEGER|U?BIGINT|HUGEINT)+' THEN 'hugeint'
    WHEN lower || key SIMILAR TO
        '(U?TINYINT|U?SMALLINT|U?INTEGER|U?BIGINT|DECIMAL\((1?[0-8]|9),\d+\))+' THEN 'decimal'
    WHEN lower || key SIMILAR TO '(U?TINYINT|U?SMALLINT|U?INTEGER|FLOAT|DOUBLE)+' THEN 'double'
    WHEN lower || key SIMILAR TO '([A-Z]*INT|FLOAT|DOUBLE)+' THEN 'rounded'
    WHEN lower || key SIMILAR TO '(DATE|TIMESTAMP(_M?S)?)+' THEN 'timestamp'
    ELSE 'python' END;

-- The type of an untyped NULL is no constant yet, but that of a list of it is.
CREATE OR REPLACE TEMP MACRO _voptimal_type(x) AS typeof([x])[:-3];

-- A `type` for both the key and the bounds, and which values it `holds` exactly. Only the types of
-- these fields are used, so that no query has to build the struct.
CREATE OR REPLACE TEMP MACRO _voptimal_common(buckets, key) AS {
    same: {type: cast_to_type(NULL, [key])[1], holds: NULL::ENUM('all')},
    bytes: {type: '' COLLATE "binary", holds: NULL::ENUM('all')},
    bigint: {type: 0::BIGINT, holds: NULL::ENUM('all')},
    hugeint: {type: 0::HUGEINT, holds: NULL::ENUM('all')},
    decimal: {type: 0::DECIMAL(38, 18), holds: NULL::ENUM('all')},
    double: {type: 0::DOUBLE, holds: NULL::ENUM('all')},
    rounded: {type: 0::DOUBLE, holds: NULL::ENUM('small')},
    timestamp: {type: NULL::TIMESTAMP, holds: NULL::ENUM('all')},
    python: {type: '', holds: NULL::ENUM('none')}
}[_voptimal_comparison(
    _voptimal_type(buckets[1]['lower']), _voptimal_type(buckets[1]['upper']), _voptimal_type(key)
)];

-- The key in the common type, or NULL if comparisons in that type would not be exact.
CREATE OR REPLACE TEMP MACRO _voptimal_comparable(buckets, key) AS invoke(
    lambda common: cast_to_type(CASE
        WHEN enum_first(common['holds']) = 'all' THEN key
        WHEN enum_first(common['holds']) = 'small' THEN CASE WHEN greatest(
            abs(key::DOUBLE), -buckets[1]['lower']::DOUBLE, buckets[-1]['upper']::DOUBLE
        ) < 2 ** 53 THEN key END
    END, common['type']),
    cast_to_type(NULL, _voptimal_common(buckets, key))
);

-- The buckets' numbers, and their bounds in the key's type. A list written by hand may have
-- anything in `bucket`, and the cast gives a missing field as NULL.
CREATE OR REPLACE TEMP MACRO _voptimal_bounds(buckets, key) AS cast_to_type(buckets, [{
    bucket: {number: 0, other: ''}[
        if(starts_with(_voptimal_type(buckets), 'STRUCT(bucket INTEGER,'), 'number', 'other')
    ],
    lower: key,
    upper: key
}]);

-- Adds the bit `step` to `passed` if that many buckets lie wholly below the key. Bit operations
-- are quicker than `if` and `+`.
CREATE OR REPLACE TEMP MACRO _voptimal_step(bounds, key, passed, step) AS
    passed | (step & -(bounds[passed | step]['upper'] < key IS TRUE)::BIGINT);

-- How many buckets lie wholly below the key, perhaps without the last. A loop takes twice as long
-- as unrolled steps, so it only serves long lists.
CREATE OR REPLACE TEMP MACRO _voptimal_bisect(bounds, key) AS
    invoke(lambda passed: _voptimal_step(bounds, key, passed, 1),
    invoke(lambda passed: _voptimal_step(bounds, key, passed, 2),
    invoke(lambda passed: _voptimal_step(bounds, key, passed, 4),
    CASE WHEN len(bounds) <= 16 THEN _voptimal_step(bounds, key, 0::BIGINT, 8)
    ELSE list_reduce(
        range(length(bin(len(bounds) - 1)) - 1, 2, -1),
        lambda passed, bit: _voptimal_step(bounds, key, passed, 1 << bit),
        0::BIGINT
    ) END
)));

-- To check a whole list's order would cost more than the search. So a bucket is trusted if its
-- number is its 0-based place, as in a fit.
CREATE OR REPLACE TEMP MACRO _voptimal_is_at(item, place) AS
    TRY_CAST(item['bucket'] AS BIGINT) = place;

CREATE OR REPLACE TEMP MACRO _voptimal_holds(bounds, key, place) AS invoke(
    lambda item: key BETWEEN item['lower'] AND item['upper'] AND _voptimal_is_at(item, place),
    bounds[place + 1]
);

-- A value as a whole number of its type's unit. NULL for an infinite time.
CREATE OR REPLACE TEMP MACRO _voptimal_ticks
    (x) AS replace(x::VARCHAR, '.', ''),  -- Decimals, and integers of 128 bits.
    (x BOOLEAN) AS x,
    (x BIGINT) AS x,
    (x TIMESTAMP) AS epoch_us(x),
    (x TIMESTAMP_NS) AS epoch_ns(x),
    (x TIMESTAMPTZ) AS epoch_us(x),
    (x TIMESTAMPTZ_NS) AS epoch_ns(x),
    (x TIME) AS epoch_us(x),
    (x TIME_NS) AS epoch_ns(x),
    (x INTERVAL) AS epoch_us(x);

-- `a - b` exactly, as its rounded value and what rounding took from it: Knuth's TwoSum.
CREATE OR REPLACE TEMP MACRO _voptimal_distance(a, b) AS
    [a - b, (a - ((a - b) - ((a - b) - a))) - (b + ((a - b) - a))];

-- Whether a key in a gap belongs to the bucket above. Text has no distances, and ties go down.
CREATE OR REPLACE TEMP MACRO _voptimal_goes_up(below, key, above) AS CASE
    WHEN typeof(key) IN ('VARCHAR', 'UUID') OR typeof(key) LIKE 'ENUM%' THEN false
    WHEN typeof(key) NOT IN ('FLOAT', 'DOUBLE') THEN try(
        _voptimal_ticks(key)::HUGEINT - _voptimal_ticks(below)::HUGEINT
        > _voptimal_ticks(above)::HUGEINT - _voptimal_ticks(key)::HUGEINT
    )
    WHEN -1e300 < below::DOUBLE AND above::DOUBLE < 1e300  -- Else a distance could overflow.
    THEN _voptimal_distance(key::DOUBLE, below::DOUBLE)
        > _voptimal_distance(above::DOUBLE, key::DOUBLE) END;

-- Whether sorting all the bounds takes a lower and an upper one by turns. A map parts the two with
-- no lambda, which would run for each row even of a constant list.
CREATE OR REPLACE TEMP MACRO _voptimal_is_ordered(bounds, key) AS invoke(
    lambda ends: list_count(ends) = len(ends) AND list_grade_up(list_grade_up(ends, 'ASC'), 'ASC')
        = range(1, len(ends), 2) || range(2, len(ends) + 1, 2),
    invoke(
        lambda pairs: map_keys(pairs) || map_values(pairs),
        try(map_from_entries(cast_to_type(bounds, [{lower: key, upper: key}])))
    )
);

-- The bucket nearest to a key, if those beside it can be trusted. Where each row has its own list,
-- Python checks them more quickly than SQL.
CREATE OR REPLACE TEMP MACRO _voptimal_nearest(bounds, key, passed) AS CASE WHEN CASE
    WHEN _voptimal_is_at(bounds[least(passed + 1, len(bounds))], least(passed, len(bounds) - 1))
    AND (passed = 0 OR _voptimal_is_at(bounds[passed], passed - 1)) THEN true
    WHEN vector_type(bounds) = 'CONSTANT_VECTOR' THEN _voptimal_is_ordered(bounds, key) END
THEN CASE
    WHEN passed + 1 >= len(bounds) AND key > bounds[-1]['upper'] THEN len(bounds) - 1
    WHEN key BETWEEN bounds[passed + 1]['lower'] AND bounds[passed + 1]['upper'] THEN passed
    WHEN key < bounds[passed + 1]['lower'] THEN CASE WHEN passed = 0 THEN 0 ELSE invoke(
        lambda below, above: passed - 1 + _voptimal_goes_up(below, key, above)::INTEGER,
        bounds[passed]['upper'], bounds[passed + 1]['lower']
    ) END
END END;

CREATE OR REPLACE TEMP MACRO _voptimal_outside(buckets, given, bounds, key, passed) AS CASE
    WHEN given IS NULL OR coalesce(len(buckets), 0) = 0 THEN NULL
    WHEN typeof(given) IN ('FLOAT', 'DOUBLE') AND isnan(TRY_CAST(given AS DOUBLE)) THEN NULL
    ELSE coalesce(
        _voptimal_nearest(bounds, key, passed),
        _voptimal_assign_keys(
            _voptimal_typed(list_transform(buckets, lambda item: item['lower'])),
            _voptimal_typed(list_transform(buckets, lambda item: item['upper'])),
            _voptimal_typed(given)
        )
    ) END;
