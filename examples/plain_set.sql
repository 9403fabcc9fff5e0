-- An ordinary set.  Adding and removing one element conflict; other elements don't wait.

CREATE EXTENSION IF NOT EXISTS ant;

CREATE TABLE plain_set (element text PRIMARY KEY);

SELECT ant_replicate('plain_set');

CREATE FUNCTION add(x text) RETURNS void LANGUAGE plant AS $$
BEGIN
    INSERT INTO plain_set VALUES (x) ON CONFLICT DO NOTHING;
END $$;

CREATE FUNCTION remove(x text) RETURNS void LANGUAGE plant AS $$
BEGIN
    DELETE FROM plain_set WHERE element = x;
END $$;

CREATE FUNCTION contains(x text) RETURNS boolean LANGUAGE plant AS $$
BEGIN
    RETURN EXISTS (SELECT FROM plain_set WHERE element = x);
END $$;
