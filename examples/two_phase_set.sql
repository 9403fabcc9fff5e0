-- A set in which a removed element never returns.  Both tables only grow, so nothing conflicts.

CREATE EXTENSION IF NOT EXISTS ant;

CREATE TABLE addition (element text PRIMARY KEY);
CREATE TABLE tombstone (element text PRIMARY KEY);

SELECT ant_replicate('addition');
SELECT ant_replicate('tombstone');

CREATE FUNCTION admit(x text) RETURNS void LANGUAGE plant AS $$
BEGIN
    INSERT INTO addition VALUES (x) ON CONFLICT DO NOTHING;
END $$;

CREATE FUNCTION banish(x text) RETURNS void LANGUAGE plant AS $$
BEGIN
    INSERT INTO tombstone VALUES (x) ON CONFLICT DO NOTHING;
END $$;

CREATE FUNCTION is_member(x text) RETURNS boolean LANGUAGE plant AS $$
BEGIN
    RETURN EXISTS (SELECT FROM addition WHERE element = x)
       AND NOT EXISTS (SELECT FROM tombstone WHERE element = x);
END $$;
