-- A template, which macros.py fills in for voptimal_assign and voptimal_predict. Most keys lie
-- inside the bucket that bisection finds, and cost no more than that.

CREATE OR REPLACE TEMP MACRO voptimal_$name(fitted, key) AS
    invoke(lambda buckets, given:
    invoke(lambda probe:
    invoke(lambda bounds:
    invoke(lambda place:
        CASE WHEN _voptimal_holds(bounds, probe, place) THEN $inside ELSE $outside END,
    _voptimal_bisect(bounds, probe)),
    _voptimal_bounds(buckets, probe)),
    _voptimal_comparable(buckets, given)),
    fitted, key);
