-- A register in which the last writer wins.  Every call is local.

CREATE EXTENSION IF NOT EXISTS ant;

CREATE TABLE register (
    id    bigint PRIMARY KEY,
    value text,
    stamp bigint NOT NULL DEFAULT 0
);

SELECT ant_weak('register', 'value', 'stamp');

-- No two calls have the same stamp, so every node picks the same winner.
CREATE FUNCTION set_register(reg bigint, new_value text) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE register SET value = new_value, stamp = ant_stamp()
     WHERE id = reg AND stamp < ant_stamp();
END $$;

CREATE FUNCTION get_register(reg bigint) RETURNS text LANGUAGE plant AS $$
BEGIN
    RETURN (SELECT value FROM register WHERE id = reg);
END $$;
