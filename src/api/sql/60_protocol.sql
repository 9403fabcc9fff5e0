
-- What the worker keeps of its peers' streams; see src/cluster/shelf.h.  Dumps leave it out.

CREATE TABLE ant_reservation (
    sender   integer NOT NULL,
    position pg_lsn NOT NULL,
    part     integer NOT NULL,
    data     bytea NOT NULL,
    PRIMARY KEY (sender, position, part)
);
ALTER TABLE ant_reservation ALTER data SET STORAGE EXTERNAL;
COMMENT ON TABLE ant_reservation IS 'the peers'' reservations; see ant_queue';

CREATE TABLE ant_parked (LIKE ant_reservation INCLUDING INDEXES INCLUDING STORAGE);
COMMENT ON TABLE ant_parked IS 'received transactions that cannot be applied yet; see ant_queue';

CREATE TABLE ant_history (LIKE ant_reservation INCLUDING INDEXES INCLUDING STORAGE);
COMMENT ON TABLE ant_history IS 'received transactions that another node may still lack';

CREATE TABLE ant_relayed (LIKE ant_reservation INCLUDING INDEXES INCLUDING STORAGE);
COMMENT ON TABLE ant_relayed IS 'transactions of a removed node, passed on by a survivor';

REVOKE ALL ON ant_reservation, ant_parked, ant_history, ant_relayed FROM PUBLIC;

-- What is stored here is replayed, so this keeps out pg_write_all_data too.
ALTER TABLE ant_reservation ENABLE ROW LEVEL SECURITY;
ALTER TABLE ant_parked ENABLE ROW LEVEL SECURITY;
ALTER TABLE ant_history ENABLE ROW LEVEL SECURITY;
ALTER TABLE ant_relayed ENABLE ROW LEVEL SECURITY;

-- Waiting for other nodes

CREATE FUNCTION ant_sync(timeout interval DEFAULT '1 min') RETURNS void
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_sync IS
    'returns once every node has applied all that any node had committed';

CREATE FUNCTION ant_token() RETURNS text
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_token IS 'stands for all that this node has committed or applied';

CREATE FUNCTION ant_wait(token text, timeout interval DEFAULT '1 min') RETURNS void
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_wait IS 'returns once this node has applied all that a token stands for';

-- Watching a node

CREATE FUNCTION ant_list_nodes()
    RETURNS TABLE (name text, state text, lag_bytes bigint, lag_time interval,
                   retained_wal bigint, last_error text)
    LANGUAGE c ROWS 5 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_list_nodes IS 'the rows of ant_nodes';

CREATE VIEW ant_nodes AS SELECT * FROM ant_list_nodes();
COMMENT ON VIEW ant_nodes IS 'each node, and how far it is behind this one';

CREATE FUNCTION ant_list_queue()
    RETURNS TABLE ("position" integer, origin text, pid integer, call text, state text,
                   waits_for text, since timestamptz)
    LANGUAGE c ROWS 100 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_list_queue IS 'the rows of ant_queue';

CREATE VIEW ant_queue AS SELECT * FROM ant_list_queue();
COMMENT ON VIEW ant_queue IS 'this node''s calls, its peers'' reservations, and what is unapplied';

CREATE FUNCTION ant_list_stats()
    RETURNS TABLE (procedure regprocedure, local_calls bigint, coordinated_calls bigint,
                   anticipations bigint, waits bigint, wait_time interval, replayed bigint)
    LANGUAGE c ROWS 100 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_list_stats IS 'the rows of ant_stats';

CREATE VIEW ant_stats AS SELECT * FROM ant_list_stats();
COMMENT ON VIEW ant_stats IS 'each procedure''s calls on this node since the server started';

GRANT SELECT ON ant_nodes, ant_queue, ant_stats TO PUBLIC;
