
-- The analysis

CREATE TABLE ant_verdicts (key text NOT NULL, verdict text NOT NULL) USING heap;
COMMENT ON TABLE ant_verdicts IS 'what the solver has proved, under the hashes of definitions';
REVOKE ALL ON ant_verdicts FROM PUBLIC;
ALTER TABLE ant_verdicts ENABLE ROW LEVEL SECURITY;

CREATE FUNCTION ant_table("table" regclass)
    RETURNS TABLE (call regprocedure, ahead_of regprocedure,
                   commutes_when text, independent_when text, anticipates_when text)
    LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'ant_list_pairs';
COMMENT ON FUNCTION ant_table IS
    'the anticipation table: when a call of one procedure on this table may pass a call of another';

CREATE FUNCTION ant_list_procedures()
    RETURNS TABLE (procedure regprocedure, consistency text,
                   permissible_when text, local_when text, reason text)
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_list_procedures IS 'the rows of ant_procedures';

CREATE VIEW ant_procedures AS SELECT * FROM ant_list_procedures();
COMMENT ON VIEW ant_procedures IS 'which calls of each plant function are local, and why';
GRANT SELECT ON ant_procedures TO PUBLIC;

CREATE FUNCTION ant_decide(call text, ahead_of text DEFAULT NULL,
                           OUT local boolean, OUT commutes boolean,
                           OUT independent boolean, OUT anticipates boolean)
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_decide IS
    'what the hook would decide for calls such as ''f(3, 20)'', which it does not run';
