
-- Event triggers.  They come last, and fire whatever session_replication_role says.

CREATE FUNCTION ant_before_ddl() RETURNS event_trigger
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_before_ddl IS 'notes what ant relies on, before DDL that might change it';

CREATE FUNCTION ant_after_ddl() RETURNS event_trigger
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_after_ddl IS 'analyses what DDL changed, or refuses it if there are peers';

CREATE EVENT TRIGGER ant_before_ddl ON ddl_command_start EXECUTE FUNCTION ant_before_ddl();
CREATE EVENT TRIGGER ant_after_ddl ON ddl_command_end EXECUTE FUNCTION ant_after_ddl();
ALTER EVENT TRIGGER ant_before_ddl ENABLE ALWAYS;
ALTER EVENT TRIGGER ant_after_ddl ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER ant_before_ddl IS 'the first half of ant''s look at DDL';
COMMENT ON EVENT TRIGGER ant_after_ddl IS 'keeps verdicts current and nodes alike';
