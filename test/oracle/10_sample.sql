-- Random rows and calls for whatever tables and plant functions the schema "subject" holds.
-- All of it follows from setseed().

CREATE SCHEMA oracle;
SET search_path = oracle, public;

-- The values that a column or an argument of this name may take.  Repeats weigh more.
CREATE TABLE pool (name name PRIMARY KEY, choices text[] NOT NULL);

CREATE FUNCTION pick(wanted name) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    found_choices text[];
BEGIN
    SELECT choices INTO found_choices FROM pool WHERE name = wanted;
    ASSERT FOUND, format('there is no pool named %I', wanted);
    RETURN quote_nullable(found_choices[1 + floor(random() * cardinality(found_choices))]);
END $$;

-- Parents come before their children, in the order of OIDs.
CREATE VIEW subject_column AS
SELECT c.oid::regclass AS relation, a.attnum, a.attname AS name,
       coalesce(ant.weak, false) AS weak,
       a.attgenerated <> '' AS computed,
       EXISTS (SELECT FROM pg_index
                WHERE indrelid = c.oid AND indisprimary AND a.attnum = ANY (indkey)) AS in_key
  FROM pg_class c
  JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
  LEFT JOIN ant_columns ant ON ant.relation::oid = c.oid AND ant.column_name = a.attname
 WHERE c.relnamespace = to_regnamespace('subject') AND c.relkind = 'r';

CREATE VIEW subject_function AS
SELECT p.*
  FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang
 WHERE p.pronamespace = to_regnamespace('subject') AND l.lanname = 'plant';

-- Runs a statement unless the data forbid it.
CREATE FUNCTION accepted(statement text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statement;
    SET CONSTRAINTS ALL IMMEDIATE;
    RETURN true;
EXCEPTION WHEN integrity_constraint_violation OR data_exception OR feature_not_supported THEN
    RETURN false;
END $$;

-- Replaces all rows with those of so many tries a table.  Returns the statements that got through.
CREATE FUNCTION fill(tries int) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    target    record;
    statement text;
BEGIN
    EXECUTE (SELECT 'TRUNCATE ' || string_agg(DISTINCT relation::text, ', ') FROM subject_column);
    FOR target IN SELECT relation, array_agg(name ORDER BY attnum) AS names
                    FROM subject_column WHERE NOT computed GROUP BY relation ORDER BY relation LOOP
        FOR i IN 1 .. tries LOOP
            SELECT format('INSERT INTO %s (%s) VALUES (%s)', target.relation,
                          string_agg(quote_ident(name), ', '), string_agg(pick(name), ', '))
              INTO statement FROM unnest(target.names) AS name;
            IF accepted(statement) THEN
                RETURN NEXT statement;
            END IF;
        END LOOP;
    END LOOP;
END $$;

-- Gives the weak columns other values.
CREATE PROCEDURE stir() LANGUAGE plpgsql AS $$
DECLARE
    target record;
    place  tid;
BEGIN
    FOR target IN SELECT * FROM subject_column WHERE weak AND NOT computed
                   ORDER BY relation, attnum LOOP
        FOR place IN EXECUTE format('SELECT ctid FROM %s t ORDER BY t::text', target.relation) LOOP
            PERFORM accepted(format('UPDATE %s SET %I = %s WHERE ctid = %L',
                                    target.relation, target.name, pick(target.name), place));
        END LOOP;
    END LOOP;
END $$;

-- Stores the same rows back to front, as another node might hold them.
CREATE PROCEDURE mirror() LANGUAGE plpgsql SET session_replication_role = replica AS $$
DECLARE
    statement text;
BEGIN
    FOR statement IN
        SELECT format('WITH gone AS (DELETE FROM %1$s RETURNING ctid AS place, *)
                       INSERT INTO %1$s (%2$s) SELECT %2$s FROM gone ORDER BY place DESC',
                      relation, string_agg(quote_ident(name), ', '))
          FROM subject_column WHERE NOT computed GROUP BY relation
    LOOP
        EXECUTE statement;
    END LOOP;
END $$;

-- So many calls, of each function in turn.
CREATE FUNCTION random_calls(total int) RETURNS TABLE (function_name name, invocation text)
LANGUAGE plpgsql AS $$
DECLARE
    functions oid[] := ARRAY(SELECT oid FROM subject_function ORDER BY oid);
    callee    record;
    arguments text;
BEGIN
    FOR i IN 0 .. total - 1 LOOP
        SELECT * INTO STRICT callee FROM pg_proc WHERE oid = functions[1 + i % cardinality(functions)];
        function_name := callee.proname;
        LOOP
            SELECT string_agg(pick(callee.proargnames[n]) || '::' || format_type(type, -1), ', ')
              INTO arguments FROM unnest(callee.proargtypes) WITH ORDINALITY AS argument (type, n);
            EXIT WHEN accepted(format('SELECT %s', arguments));
        END LOOP;
        invocation := format('%I(%s)', callee.proname, arguments);
        RETURN NEXT;
    END LOOP;
END $$;
