
-- Drawn values

CREATE SEQUENCE ant_clock;
COMMENT ON SEQUENCE ant_clock IS 'the latest stamp of a database that is no node';

CREATE FUNCTION ant_id() RETURNS bigint
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_id IS 'a number that no other call on any node gets';

CREATE FUNCTION ant_stamp() RETURNS bigint
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_stamp IS
    'a number that is unique to this call, and later than every stamp this node has seen';

-- What ant puts in plans and triggers.  The first argument keeps SQL from calling them.

CREATE FUNCTION ant_nextval(internal, sequence regclass, check_rights boolean) RETURNS bigint
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_nextval IS 'nextval, skipping the values that belong to other nodes';

CREATE FUNCTION ant_tape_draw(internal, site bigint, cadence integer, sequence oid, anyelement)
    RETURNS anyelement LANGUAGE c STABLE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_tape_draw IS 'notes a value that a call draws, for its replay';

CREATE FUNCTION ant_tape_replay(internal, site bigint, cadence integer, sequence oid, anyelement)
    RETURNS anyelement LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_tape_replay IS 'the value that a call drew at its origin, if there is one';

CREATE FUNCTION ant_tape_sights(internal, "table" oid, index oid, xmin xid, VARIADIC key "any")
    RETURNS boolean LANGUAGE c STABLE COST 1000 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_tape_sights IS 'hides from a replay the rows that its origin did not see';

CREATE FUNCTION ant_plain_statement() RETURNS trigger
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_plain_statement IS 'makes plain SQL on a replicated table wait its turn';

CREATE FUNCTION ant_plain_row(internal, old record, new record) RETURNS boolean
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_plain_row IS 'logs what plain SQL did to a row of a replicated table';
