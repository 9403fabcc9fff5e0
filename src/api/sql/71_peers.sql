
-- What nodes call on each other

CREATE FUNCTION ant_locate(name text, dsn text) RETURNS text
    LANGUAGE c STRICT AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_locate IS 'internal to ant_join: which database dsn reaches from here';

CREATE FUNCTION ant_admit(name text, dsn text) RETURNS integer
    LANGUAGE c STRICT AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_admit IS 'internal to ant_join: tells all nodes of a joiner';

CREATE FUNCTION ant_publish() RETURNS void
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_publish IS 'internal to ant_join: makes the publication that pgoutput needs';

CREATE FUNCTION ant_hold() RETURNS TABLE (serial integer, "position" bigint)
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_hold IS
    'internal to ant_join: stops all calls for this transaction, and says where each stream is';

CREATE FUNCTION ant_table_version() RETURNS bigint
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_table_version IS
    'a hash of the replicated tables, the plant functions and the verdicts; equal on all nodes';

CREATE FUNCTION ant_export_verdicts() RETURNS text
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_export_verdicts IS 'internal to ant_join: the stored verdicts';

CREATE FUNCTION ant_activate(serial integer) RETURNS void
    LANGUAGE c STRICT AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_activate IS 'internal to ant_join: makes a joiner a full member';

CREATE FUNCTION ant_note_member(serial text, number text, name text, dsn text, state text)
    RETURNS void LANGUAGE c STRICT AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_note_member IS 'internal to ant_leave: moves a member''s state forward';

CREATE FUNCTION ant_settle() RETURNS void
    LANGUAGE c AS 'MODULE_PATHNAME', 'ant_settle_node';
COMMENT ON FUNCTION ant_settle IS 'internal to ant_leave: fits the worker and slots to the members';

CREATE FUNCTION ant_rehearse(script bytea, verdicts bytea) RETURNS void
    LANGUAGE c STRICT AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_rehearse IS 'internal to ant_ddl: tries a script, before a rollback';

CREATE FUNCTION ant_checksum("table" regclass, OUT rows bigint, OUT sum bigint)
    LANGUAGE c STRICT AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_checksum IS 'internal to ant_verify: counts and hashes a table''s rows';

REVOKE ALL ON FUNCTION ant_locate, ant_admit, ant_publish, ant_hold, ant_export_verdicts,
    ant_activate, ant_note_member, ant_settle, ant_rehearse, ant_checksum FROM PUBLIC;
