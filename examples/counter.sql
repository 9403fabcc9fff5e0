-- A counter that goes up and down without bound.  Every call is local.

CREATE EXTENSION IF NOT EXISTS ant;

CREATE TABLE counter (
    id    bigint PRIMARY KEY,
    value bigint NOT NULL DEFAULT 0
);

SELECT ant_weak('counter', 'value');

CREATE FUNCTION increment(ctr bigint, amount bigint DEFAULT 1) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE counter SET value = value + amount WHERE id = ctr;
END $$;

CREATE FUNCTION decrement(ctr bigint, amount bigint DEFAULT 1) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE counter SET value = value - amount WHERE id = ctr;
END $$;

CREATE FUNCTION read_counter(ctr bigint) RETURNS bigint LANGUAGE plant AS $$
BEGIN
    RETURN (SELECT value FROM counter WHERE id = ctr);
END $$;
