-- Conditions as users read them, and how they follow the schema.
CREATE EXTENSION ant;
SET client_min_messages = warning;
CREATE SCHEMA analysis;
SET search_path = analysis, public;
\pset format unaligned
\pset tuples_only on

CREATE VIEW verdicts AS
SELECT procedure::regproc, consistency, permissible_when, local_when FROM ant_procedures;
CREATE FUNCTION pairs(regclass) RETURNS SETOF text LANGUAGE sql AS $$
    SELECT format('%s, %s: %s', call::regproc, ahead_of::regproc, independent_when)
    FROM ant_table($1) WHERE call <= ahead_of $$;

-- No change leaves a stale verdict, and neither does its rollback.
CREATE TABLE pot (id int PRIMARY KEY, level int NOT NULL);
CREATE FUNCTION pour(k int, x int) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE pot SET level = level + x WHERE id = k;
END $$;
TABLE verdicts;
SELECT ant_weak('pot', 'level');
TABLE verdicts;
ALTER TABLE pot ADD CONSTRAINT brim CHECK (level <= 100);
TABLE verdicts;
BEGIN;
ALTER TABLE pot DROP CONSTRAINT brim;
TABLE verdicts;
ROLLBACK;
TABLE verdicts;
ALTER TABLE pot DROP CONSTRAINT brim, ADD CONSTRAINT brim CHECK (level <= 100) NOT VALID;
TABLE verdicts;
ALTER TABLE pot VALIDATE CONSTRAINT brim;
CREATE OR REPLACE FUNCTION pour(k int, x int) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE pot SET level = level + 3 * x - 1000 WHERE id = k;
END $$;
TABLE verdicts;

-- ant_decide takes calls as they are written, runs nothing, and refuses what is no call.
INSERT INTO pot VALUES (1, 0);
SELECT * FROM ant_decide('pour(1, 333)');
SELECT * FROM ant_decide('analysis.POUR(x => 300 + 34, k => ''1'')', 'pour(2, NULL)');
SELECT * FROM ant_decide('pour(NULL, 400)', 'pour(2, 400)');
TABLE pot;
\set VERBOSITY terse
SELECT ant_decide(NULL);
SELECT ant_decide('');
SELECT ant_decide('pour');
SELECT ant_decide('pour(1)');
SELECT ant_decide('pour(1, 1); DROP TABLE pot');
SELECT ant_decide('pour(1, (SELECT 1))');
SELECT ant_decide('pour(1, (10 * random())::int)');
SELECT ant_decide('abs(1)');
DROP FUNCTION pour;

-- The same text, as different people type it.
CREATE TABLE "Töpfe" ("Nr" int PRIMARY KEY, "Füll stand" int NOT NULL CHECK ("Füll stand" >= 0));
SELECT ant_weak('"Töpfe"', 'Füll stand');
CREATE FUNCTION quoted("Welcher" int, "so viel)" int) RETURNS void LANGUAGE plant AS
E'begin -- a comment\r\n /* another */ Update Analysis."Töpfe" t\r\n set "Füll stand" = t."Füll stand" + "so viel)" where "Nr" = "Welcher";\r\nend';
CREATE PROCEDURE numbered(int, int DEFAULT 1) LANGUAGE plant AS $$
BEGIN
    UPDATE "Töpfe" SET "Füll stand" = "Füll stand" + $2 WHERE "Nr" = $1;
END $$;
TABLE verdicts;
SELECT pairs('"Töpfe"');
SELECT * FROM ant_decide('numbered(1)', 'quoted(1, 1)');
DROP ROUTINE quoted, numbered;

-- Conditions on strings, enums, booleans, scales and arrays.
CREATE TYPE move AS ENUM ('in', 'out');
CREATE TABLE purse (owner varchar(20) PRIMARY KEY, cash numeric(12, 2) NOT NULL CHECK (cash >= 0),
                    tally numeric(12, 2) NOT NULL, flagged boolean);
SELECT ant_weak('purse', 'cash', 'tally');
CREATE FUNCTION by_enum(who text, how move) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE purse SET cash = cash + CASE how WHEN 'in' THEN 1 ELSE -1 END WHERE owner = who;
END $$;
CREATE FUNCTION by_text(who text, how text) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE purse SET cash = cash + CASE WHEN how = 'it''s out' THEN -1 ELSE 1 END WHERE owner = who;
END $$;
CREATE FUNCTION by_flag(who text, flag boolean) RETURNS void LANGUAGE plant AS $$
BEGIN
    IF flag THEN
        UPDATE purse SET flagged = true WHERE owner = who;
    END IF;
END $$;
CREATE FUNCTION by_size(who text, amount numeric) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE purse SET tally = tally + amount WHERE owner = who;
    IF amount > 999.5 THEN
        UPDATE purse SET flagged = true WHERE owner = who;
    END IF;
END $$;
CREATE FUNCTION by_array(who text, amounts int[]) RETURNS void LANGUAGE plant AS $$
DECLARE
    amount int;
BEGIN
    FOREACH amount IN ARRAY amounts LOOP
        UPDATE purse SET cash = cash + amount WHERE owner = who;
    END LOOP;
END $$;
TABLE verdicts;
SELECT call, local FROM unnest(ARRAY[
    $$by_enum('a', 'in')$$, $$by_enum('a', 'out')$$, $$by_text('a', 'it''s out')$$,
    $$by_size('a', 1.25)$$, $$by_size('a', 1.255)$$, $$by_size('a', 'NaN')$$,
    $$by_array('a', '{0,5}')$$, $$by_array('a', '{5,-1}')$$, $$by_array('a', '{}')$$
]) AS call, ant_decide(call);
DROP FUNCTION by_enum, by_text, by_flag, by_size, by_array;

-- A key that is cut to a length is still a key.
CREATE FUNCTION open_purse(who text) RETURNS void LANGUAGE plant AS $$
BEGIN
    INSERT INTO purse VALUES (who, 0, 0);
END $$;
SELECT pairs('purse');
SELECT independent FROM ant_decide($$open_purse('a')$$, $$open_purse('a ')$$);
DROP FUNCTION open_purse;

-- Branches are not multiplied out.
SELECT format('CREATE FUNCTION branches(k int, x int) RETURNS void LANGUAGE plant AS %L',
              'BEGIN ' || string_agg(format(
                  'IF x %% %1$s = 0 THEN UPDATE pot SET level = level - %1$s WHERE id = k; END IF;',
                  n), ' ') || ' END')
FROM generate_series(2, 31) AS n \gexec
TABLE verdicts;
DROP FUNCTION branches;

-- Past the limit on writes nothing is proved.
DO $$ BEGIN
    EXECUTE format('CREATE FUNCTION long(k int) RETURNS void LANGUAGE plant AS %L',
                   'BEGIN ' || repeat('UPDATE pot SET level = level - 1 WHERE id = k;', 201) || 'END');
END $$;
SELECT local_when, reason FROM ant_procedures;

DROP SCHEMA analysis CASCADE;
DROP EXTENSION ant;
