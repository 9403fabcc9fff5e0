
-- Running a cluster

CREATE PROCEDURE ant_create_node(name text, dsn text)
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON PROCEDURE ant_create_node IS
    'makes this database the first node of a cluster; peers reach it at dsn';

CREATE PROCEDURE ant_join(name text, dsn text, via_dsn text)
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON PROCEDURE ant_join IS
    'makes this empty database a node, with the schema and rows of the node at via_dsn';

CREATE PROCEDURE ant_leave(name text, force boolean DEFAULT false)
    LANGUAGE c AS 'MODULE_PATHNAME', 'ant_leave_cluster';
COMMENT ON PROCEDURE ant_leave IS 'removes a node; force is for one that is gone for good';

CREATE PROCEDURE ant_ddl(script text)
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON PROCEDURE ant_ddl IS 'runs DDL on every node, at the same point among the calls';

CREATE FUNCTION ant_verify("table" regclass DEFAULT NULL)
    RETURNS TABLE (relation regclass, node text, rows bigint, checksum text, matches boolean)
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_verify IS
    'compares every node''s rows with this one''s, at one point among the calls';

CREATE FUNCTION ant_is_node() RETURNS boolean
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_is_node IS 'is this database a node?  A standby or a copy of one is not';

REVOKE ALL ON ROUTINE ant_create_node, ant_join, ant_leave, ant_verify FROM PUBLIC;
