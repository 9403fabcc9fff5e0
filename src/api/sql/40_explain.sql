
-- Explanations

CREATE FUNCTION ant_explain(call regprocedure, ahead_of regprocedure DEFAULT NULL) RETURNS text
    LANGUAGE c SET extra_float_digits = 1 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_explain IS
    'why a plant function is coordinated, or must wait for another, with a counterexample';

CREATE FUNCTION ant_graph("table" regclass DEFAULT NULL) RETURNS text
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_graph IS 'the conflicts between plant functions, as a Graphviz graph';
