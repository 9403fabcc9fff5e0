-- What calls really do, alone and in pairs, when plain PL/pgSQL runs them.
--
-- Each plant function gets a twin in PL/pgSQL.  A call must draw the same values in both orders,
-- so the twins find stand-ins for ant_id() and its kin, which depend on the call's number alone.

CREATE TABLE call (id int PRIMARY KEY, function_name name, invocation text);

-- What ant says: about one call, and about one call ahead of another.
CREATE TABLE claim (
    a int, b int, local boolean, commutes boolean, independent boolean, anticipates boolean
);

-- Rows are text, so that 1.0 is not 1.00 and 0 is not -0: nodes must be identical, not just equal.
CREATE TYPE contents AS (everything text[], strong text[], weak text[]);
CREATE TYPE outcome AS (error text, result text, after text[]);
CREATE TYPE sequel AS (second int, outcome outcome);

CREATE TABLE state (id int GENERATED ALWAYS AS IDENTITY, contents contents);
CREATE TABLE single (
    state int, call int, outcome outcome, contents contents, in_plant outcome, mirrored outcome
);
CREATE TABLE pair (state int, first int, second int, outcome outcome);

-- The functions whose outcome under plant depends on values that can't be set.
CREATE TABLE drawing (function_name name);

CREATE SEQUENCE draws;

-- A query for all rows, cut down to the columns that meet a condition.
CREATE FUNCTION projection(wanted text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    branches text;
BEGIN
    EXECUTE format($q$
        SELECT string_agg(branch, ' UNION ALL ')
          FROM (SELECT format('SELECT %%L || ROW(%%s) FROM %%1$s', relation,
                              string_agg(quote_ident(name), ', ' ORDER BY attnum) FILTER (WHERE %s))
                  FROM subject_column GROUP BY relation) AS branches (branch)$q$, wanted)
       INTO branches;
    RETURN format('ARRAY(%s ORDER BY 1)', branches);
END $$;

CREATE PROCEDURE make_twins() LANGUAGE plpgsql AS $$
DECLARE
    original record;
    change   text;
    draws    text := 'ant_id|ant_stamp|now|random|CURRENT_TIMESTAMP';
BEGIN
    -- A default can't have a twin, but a sequence is as good a source of keys.
    FOR change IN SELECT format('ALTER TABLE %s ALTER %I SET DEFAULT nextval(''draws'')', relation, name)
                    FROM subject_column JOIN pg_attrdef ON (adrelid, adnum) = (relation, attnum)
                   WHERE pg_get_expr(adbin, adrelid) = 'ant_id()' LOOP
        EXECUTE change;
    END LOOP;

    CREATE SCHEMA twin;
    CREATE FUNCTION twin.ant_stamp() RETURNS bigint
        RETURN 1000 * current_setting('oracle.call')::bigint;
    CREATE FUNCTION twin.ant_id() RETURNS bigint RETURN nextval('draws');
    CREATE FUNCTION twin.random() RETURNS float8 RETURN abs(sin(nextval('draws')));
    CREATE FUNCTION twin.now() RETURNS timestamptz RETURN to_timestamp(twin.ant_stamp() / 2000);

    EXECUTE format('CREATE FUNCTION twin.everything() RETURNS text[] LANGUAGE plpgsql AS %L',
                   format('BEGIN RETURN %s; END', projection('true')));
    EXECUTE format('CREATE FUNCTION twin.contents() RETURNS contents LANGUAGE plpgsql AS %L',
                   format('BEGIN RETURN (twin.everything(), %s, %s); END',
                          projection('NOT weak'), projection('weak OR in_key')));
    EXECUTE format('CREATE FUNCTION twin.rewind(n int) RETURNS void LANGUAGE plpgsql AS %L',
                   (SELECT format('BEGIN PERFORM set_config(''oracle.call'', n::text, true), %s; END',
                                  string_agg(format('setval(%L, 1000 * n)', oid::regclass), ', '))
                      FROM pg_class
                     WHERE relkind = 'S'
                       AND (relnamespace = 'subject'::regnamespace OR relname = 'draws')));

    TRUNCATE drawing;
    FOR original IN SELECT * FROM subject_function ORDER BY oid LOOP
        EXECUTE format('CREATE FUNCTION twin.%I(%s) RETURNS %s LANGUAGE plpgsql %s
                        SET search_path = twin, subject, pg_catalog AS %L',
                       original.proname, pg_get_function_arguments(original.oid),
                       pg_get_function_result(original.oid),
                       CASE WHEN original.proisstrict THEN 'STRICT' END, original.prosrc);
        IF original.prosrc ~ format('\m(%s)\M', draws) THEN
            INSERT INTO drawing VALUES (original.proname);
            draws := draws || '|' || original.proname;
        END IF;
    END LOOP;
END $$;

-- Runs a call from one schema, notes what it did, tries each of the sequels after it, and
-- takes it all back.
CREATE FUNCTION try(home name, this call, next call[] DEFAULT NULL,
                    OUT outcome outcome, OUT contents contents, OUT sequels sequel[])
LANGUAGE plpgsql AS $$
DECLARE
    result text;
    second call;
BEGIN
    PERFORM twin.rewind(this.id);
    SET CONSTRAINTS ALL DEFERRED;
    EXECUTE format('SELECT %I.%s::text', home, this.invocation) INTO result;
    SET CONSTRAINTS ALL IMMEDIATE;
    outcome := (NULL, result, twin.everything());

    IF next IS NOT NULL THEN
        contents := twin.contents();
        FOREACH second IN ARRAY next LOOP
            sequels := sequels || (second.id, (try(home, second)).outcome)::sequel;
        END LOOP;
    END IF;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION
    WHEN SQLSTATE 'UNDO0' THEN
        NULL;
    WHEN OTHERS OR assert_failure THEN
        outcome := (SQLSTATE, NULL, NULL);
END $$;

CREATE PROCEDURE observe_state() LANGUAGE plpgsql AS $$
DECLARE
    here  int;
    this  call;
    tried record;
BEGIN
    INSERT INTO state (contents) VALUES (twin.contents()) RETURNING id INTO here;
    FOR this IN TABLE call LOOP
        tried := try('twin', this, ARRAY(SELECT call FROM call WHERE id <> this.id));
        INSERT INTO single VALUES (here, this.id, tried.outcome, tried.contents,
                                   (try('subject', this)).outcome);
        INSERT INTO pair SELECT here, this.id, * FROM unnest(tried.sequels);
    END LOOP;

    CALL mirror();
    UPDATE single SET mirrored = (try('twin', c)).outcome
      FROM call c WHERE state = here AND single.call = c.id;
END $$;

-- Draws new calls, asks ant about them, and runs them in fillings times stirrings states.
CREATE PROCEDURE observe(calls int, fillings int, stirrings int, tries int) LANGUAGE plpgsql AS $$
BEGIN
    TRUNCATE call, claim, state, single, pair;
    INSERT INTO call SELECT n, function_name, invocation
      FROM random_calls(calls) WITH ORDINALITY AS drawn (function_name, invocation, n);
    INSERT INTO claim (a, local)
    SELECT id, local FROM call, ant_decide(invocation);
    INSERT INTO claim (a, b, commutes, independent, anticipates)
    SELECT a.id, b.id, commutes, independent, anticipates
      FROM call a JOIN call b ON a.id <> b.id, ant_decide(a.invocation, b.invocation);

    FOR filling IN 1 .. fillings LOOP
        PERFORM fill(tries);
        FOR stirring IN 1 .. stirrings LOOP
            CALL stir();
            CALL observe_state();
            COMMIT;
        END LOOP;
    END LOOP;
    ANALYZE call, claim, state, single, pair;
END $$;
