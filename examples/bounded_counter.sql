-- A counter that never goes below zero and can be reset.  Only stepping up is local.

CREATE EXTENSION IF NOT EXISTS ant;

CREATE TABLE bounded_counter (
    id    bigint PRIMARY KEY,
    value bigint NOT NULL DEFAULT 0 CHECK (value >= 0)
);

SELECT ant_weak('bounded_counter', 'value');

CREATE FUNCTION step_up(ctr bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE bounded_counter SET value = value + 1 WHERE id = ctr;
END $$;

CREATE FUNCTION step_down(ctr bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE bounded_counter SET value = value - 1 WHERE id = ctr;
END $$;

CREATE FUNCTION reset(ctr bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE bounded_counter SET value = 0 WHERE id = ctr;
END $$;
