
-- The node catalog.  Dumps leave its rows out, and only the extension's owner reads it.

CREATE TABLE ant_member (
    serial integer PRIMARY KEY,
    number integer NOT NULL,
    name   text NOT NULL,
    dsn    text NOT NULL,
    state  text NOT NULL CHECK (state IN ('joining', 'active', 'leaving', 'left'))
);
COMMENT ON TABLE ant_member IS 'every node that is or was in the cluster; see ant_nodes';

CREATE TABLE ant_identity (
    serial     integer NOT NULL,
    cluster_id integer NOT NULL,
    secret     bytea NOT NULL,
    home       text NOT NULL,
    inode      bigint NOT NULL
);
COMMENT ON TABLE ant_identity IS 'which member this database is, and where it became one';

REVOKE ALL ON ant_member, ant_identity FROM PUBLIC;

-- This keeps out pg_read_all_data and pg_write_all_data too.
ALTER TABLE ant_member ENABLE ROW LEVEL SECURITY;
ALTER TABLE ant_identity ENABLE ROW LEVEL SECURITY;
