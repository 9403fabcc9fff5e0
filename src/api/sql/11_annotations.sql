
-- Annotations

CREATE FUNCTION ant_replicate("table" regclass) RETURNS void
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_replicate IS 'puts a table under ant, with strong columns';

CREATE FUNCTION ant_unreplicate("table" regclass) RETURNS void
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_unreplicate IS 'takes a table from under ant; its constraints stay';

CREATE FUNCTION ant_weak("table" regclass, VARIADIC columns name[]) RETURNS void
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_weak IS 'makes columns weak, so that calls may write them without waiting';

CREATE FUNCTION ant_strong("table" regclass, VARIADIC columns name[]) RETURNS void
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_strong IS 'makes columns strong again';

CREATE FUNCTION ant_invariant("table" regclass, condition text) RETURNS void
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_invariant IS 'adds a CHECK constraint, unless the table has it already';

CREATE FUNCTION ant_coordinate(procedure regprocedure, coordinated boolean DEFAULT true)
    RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_coordinate IS
    'has every call of a plant function coordinated, so that those it conflicts with can be local';

CREATE FUNCTION ant_column_is_weak("table" regclass, attnum smallint) RETURNS boolean
    LANGUAGE c STABLE STRICT AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_column_is_weak IS 'the column weak of ant_columns';

CREATE VIEW ant_columns AS
SELECT a.attrelid::regclass AS relation,
       a.attname AS column_name,
       ant_column_is_weak(a.attrelid::regclass, a.attnum) AS weak,
       ARRAY(WITH RECURSIVE domains AS (
                 SELECT oid, typbasetype, typnotnull FROM pg_type WHERE oid = a.atttypid
                 UNION ALL
                 SELECT t.oid, t.typbasetype, t.typnotnull
                 FROM pg_type t JOIN domains d ON t.oid = d.typbasetype)
             SELECT invariant FROM (
                 SELECT 'NOT NULL' WHERE a.attnotnull OR EXISTS (SELECT FROM domains WHERE typnotnull)
                 UNION ALL
                 SELECT pg_get_constraintdef(oid, true) FROM pg_constraint
                 WHERE conrelid = a.attrelid AND a.attnum = ANY (conkey) AND contype <> 't'
                    OR contypid IN (SELECT oid FROM domains)
                 UNION ALL
                 SELECT pg_get_indexdef(indexrelid, 0, true) FROM pg_index
                 WHERE indrelid = a.attrelid AND indisunique
                   AND EXISTS (SELECT FROM pg_depend
                               WHERE classid = 'pg_class'::regclass AND objid = indexrelid
                                 AND refobjid = indrelid AND refobjsubid = a.attnum)
             ) AS invariants (invariant)
             ORDER BY invariant COLLATE "C") AS invariants
FROM pg_seclabel l
JOIN pg_attribute a ON a.attrelid = l.objoid AND a.attnum > 0 AND NOT a.attisdropped
WHERE l.provider = 'ant' AND l.classoid = 'pg_class'::regclass AND l.objsubid = 0
ORDER BY a.attrelid::regclass::text COLLATE "C", a.attnum;
COMMENT ON VIEW ant_columns IS 'the columns of the replicated tables, and what holds for them';
GRANT SELECT ON ant_columns TO PUBLIC;
