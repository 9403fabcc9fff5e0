-- What CREATE FUNCTION refuses, and its near neighbours that it takes.
SET client_min_messages = warning;
CREATE EXTENSION ant;
CREATE SCHEMA shop;
SET search_path = shop, public;
\pset format unaligned
\pset tuples_only on

CREATE TABLE item (id int PRIMARY KEY, kind text, n int, x float8, at timestamptz, day date);
DO $$ BEGIN PERFORM ant_weak('item', 'n'); END $$;

-- An error has the line and a hint.
CREATE FUNCTION f(t text) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE item SET n = 0 WHERE id = 1;
    EXECUTE 'DELETE FROM ' || t;
END $$;
CREATE FUNCTION f(k int) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE item SET m = 0 WHERE id = k;
END $$;
CREATE FUNCTION f(k int) RETURNS void LANGUAGE plant AS $$
DECLARE
    have int := (SELECT n FROM item WHERE id = k);
BEGIN
    ASSERT have + 1 > 0;
END $$;
CREATE FUNCTION f() RETURNS void LANGUAGE plant AS $$
BEGIN
    DELETE FROM item WHERE id = (SELECT id FROM item LIMIT 1);
END $$;

CREATE FUNCTION try(statements text, options text DEFAULT '') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    hint text;
BEGIN
    EXECUTE format('CREATE FUNCTION f(k int) RETURNS void LANGUAGE plant %s AS %L', options,
                   'DECLARE r record; v int; BEGIN ' || statements || '; END');
    DROP FUNCTION f;
    RETURN 'taken';
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
    RETURN SQLSTATE || ' ' || SQLERRM || CASE hint WHEN '' THEN ' (no hint)' ELSE '' END;
END $$;

-- Statements.
SELECT try('COMMIT');
SELECT try('TRUNCATE item');
SELECT try('CREATE TABLE t ()');
SELECT try('SET work_mem = 100');
SELECT try('PERFORM f(k - 1)');
SELECT try('DELETE FROM item', 'STABLE');
SELECT try('DELETE FROM item', 'SET session_replication_role = replica');

-- Functions.
CREATE FUNCTION in_sql() RETURNS int LANGUAGE sql AS 'SELECT 1';
SELECT try('v := in_sql()');
ALTER FUNCTION in_sql IMMUTABLE;
SELECT try('UPDATE item SET n = in_sql()');
SELECT try('UPDATE item SET n = pg_backend_pid()');
SELECT try('v := pg_backend_pid()');
SELECT try('UPDATE item SET kind = current_setting(''application_name'')');
SELECT try('UPDATE item SET kind = to_char(now(), ''YYYY'')');
SELECT try('UPDATE item SET kind = ctid::text WHERE id = k');

-- Literals.
SELECT try($$UPDATE item SET at = 'now'$$);
SELECT try($$UPDATE item SET at = '2024-03-01 12:00'$$);
SELECT try($$UPDATE item SET at = '2024-03-01 12:00'$$, $$SET TimeZone = 'UTC'$$);
SELECT try($$UPDATE item SET at = timestamptz '2024-03-01 12:00+01' + interval '1 day'$$);
SELECT try($$UPDATE item SET day = '12/25/2024'$$);
SELECT try($$UPDATE item SET day = E'2024-12-25', at = 'infinity', kind = 'now'$$);
SELECT try($$DELETE FROM item WHERE at <@ '[2024-01-01,)'::tstzrange$$);
SELECT try($$PERFORM FROM item WHERE at > '2024-03-01'$$);

-- The order of rows.
SELECT try('DELETE FROM item WHERE id = (SELECT id FROM item ORDER BY n LIMIT 1)');
SELECT try('FOR r IN SELECT * FROM item LOOP DELETE FROM item WHERE id = r.id; END LOOP');
SELECT try('UPDATE item SET x = random()');
SELECT try('UPDATE item SET x = random() WHERE id = k');
SELECT try('UPDATE item SET x = (SELECT sum(x) FROM item)');
SELECT try('UPDATE item SET x = (SELECT sum(x ORDER BY id) FROM item), n = (SELECT sum(n) FROM item)');
SELECT try('UPDATE item SET kind = (SELECT string_agg(kind, '','') FROM item)');
SELECT try('UPDATE item SET id = id + 1');
SELECT try('UPDATE item SET n = o.n FROM item o WHERE o.kind = item.kind');
SELECT try('DELETE FROM item WHERE id IN (SELECT id FROM item FOR UPDATE SKIP LOCKED)');
CREATE FUNCTION highest() RETURNS int LANGUAGE plant AS 'BEGIN RETURN (SELECT max(n) FROM item); END';
SELECT try('UPDATE item SET n = highest() + 1');
SELECT try('UPDATE item SET n = highest() + 1 WHERE id = k');

-- Handlers.
CREATE TABLE part (item int REFERENCES item DEFERRABLE);
SELECT try('DELETE FROM item; EXCEPTION WHEN OTHERS THEN NULL');
SELECT try('DELETE FROM item; EXCEPTION WHEN OTHERS THEN RAISE ''failed''');
SELECT try('BEGIN DELETE FROM item; EXCEPTION WHEN OTHERS THEN RAISE ''failed''; END; EXCEPTION WHEN raise_exception THEN NULL');
SELECT try('INSERT INTO part VALUES (k); EXCEPTION WHEN foreign_key_violation THEN NULL');
SELECT try('INSERT INTO part VALUES (k); EXCEPTION WHEN check_violation THEN NULL');
DROP TABLE part;

-- What else acts on a write.
CREATE TABLE ruled (id int);
CREATE RULE quiet AS ON DELETE TO ruled DO INSTEAD NOTHING;
SELECT try('DELETE FROM ruled');
CREATE TABLE secured (id int);
ALTER TABLE secured ENABLE ROW LEVEL SECURITY;
SELECT try('DELETE FROM secured');
CREATE TABLE parted (id int) PARTITION BY RANGE (id);
SELECT try('DELETE FROM parted');
CREATE TABLE heir () INHERITS (ruled);
SELECT try('DELETE FROM heir');
CREATE VIEW plain AS SELECT id, n FROM item;
SELECT try('UPDATE plain SET n = n + 1 WHERE id = k');

CREATE TRIGGER t BEFORE UPDATE ON item FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
SELECT try('UPDATE item SET n = 1');
DROP TRIGGER t ON item;
CREATE FUNCTION renumber() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN NEW.n := (SELECT max(n) + 1 FROM item); RETURN NEW; END';
CREATE TRIGGER t BEFORE UPDATE ON item FOR EACH ROW EXECUTE FUNCTION renumber();
SELECT try('UPDATE item SET kind = NULL');
SELECT try('UPDATE item SET kind = NULL WHERE id = k');
DROP TRIGGER t ON item;
CREATE CONSTRAINT TRIGGER t AFTER UPDATE ON item DEFERRABLE FOR EACH ROW EXECUTE FUNCTION renumber();
SELECT try('UPDATE item SET n = 1');
DROP TRIGGER t ON item;

CREATE TRIGGER t BEFORE UPDATE ON item FOR EACH ROW WHEN (OLD.at < now()) EXECUTE FUNCTION renumber();
SELECT try('UPDATE item SET n = 1 WHERE id = k');
DROP TRIGGER t ON item;
CREATE DOMAIN future AS date CHECK (VALUE > current_date);
SELECT try('UPDATE item SET day = day::future');

-- Limits.
SELECT try('/*' || repeat(' ', 270000) || '*/ NULL');
SELECT try(repeat('LOOP ', 13) || 'NULL' || repeat('; END LOOP', 13));
CREATE FUNCTION level0() RETURNS void LANGUAGE plpgsql AS 'BEGIN DELETE FROM item WHERE id = 1; END';
SELECT format('CREATE FUNCTION level%s() RETURNS void LANGUAGE plpgsql AS %L', n,
              format('BEGIN PERFORM level%1$s(); PERFORM level%1$s(); END', n - 1))
FROM generate_series(1, 32) AS n \set ECHO none \gexec
\set ECHO all
SELECT try('PERFORM level25()');
SELECT try('PERFORM level32()');

DROP SCHEMA shop CASCADE;
DROP EXTENSION ant;
