-- Calls on a server that is no node.
SET client_min_messages = warning;
CREATE EXTENSION ant;
CREATE SCHEMA shop;
SET search_path = shop, public;

CREATE TABLE item (id bigint PRIMARY KEY DEFAULT ant_id(), n int);
INSERT INTO item VALUES (1, 10);

CREATE PROCEDURE take(k bigint, amount int DEFAULT 1, INOUT remaining int DEFAULT NULL)
LANGUAGE plant AS $$
BEGIN
    ASSERT amount > 0, 'nothing to take';
    UPDATE item SET n = n - amount WHERE id = k RETURNING n INTO STRICT remaining;
END $$;
CALL take(1);
CALL take(amount => 2, k => 1);
CALL take(2);

-- ASSERT is always checked.
SET plpgsql.check_asserts = off;
CALL take(1, 0);
SHOW plpgsql.check_asserts;

-- Neither the caller's search_path nor a temporary table changes what a name means.
CREATE TEMPORARY TABLE item (id bigint, n int);
INSERT INTO item VALUES (1, 1000);
SET search_path = pg_temp, public;
CALL shop.take(1);
DROP TABLE item;
SET search_path = shop, public;

-- Overloads, OUT arguments and sets.
CREATE FUNCTION split(n int, OUT half int, OUT rest int) LANGUAGE plant AS
    'BEGIN half := n / 2; rest := n - half; END';
CREATE FUNCTION split(t text) RETURNS TABLE (letter text) LANGUAGE plant AS
    'BEGIN FOR i IN 1 .. length(t) LOOP letter := substr(t, i, 1); RETURN NEXT; END LOOP; END';
SELECT * FROM split(-7) AS a, split('ab') AS b;

-- A stamp is the same throughout a call, and later in the next.  No id is given twice.
CREATE FUNCTION inner_stamp() RETURNS bigint LANGUAGE plant AS 'BEGIN RETURN ant_stamp(); END';
CREATE FUNCTION stamps() RETURNS bigint[] LANGUAGE plant AS
    'BEGIN RETURN ARRAY[ant_stamp(), inner_stamp(), ant_id(), ant_id()]; END';
SELECT stamps() AS a \gset
SELECT a[1] = a[2] AS same, a[3] <> a[4] AS distinct_ids, (stamps())[1] > a[1] AS later
FROM (SELECT :'a'::bigint[]) AS s (a);
INSERT INTO item (n) SELECT 0 FROM generate_series(1, 10000);

-- What ant puts in plans is out of SQL's reach.
SELECT ant_nextval(NULL, 'ant_clock', false);

DROP SCHEMA shop CASCADE;
DROP EXTENSION ant;
