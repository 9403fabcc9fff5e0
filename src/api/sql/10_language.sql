
-- The language

CREATE FUNCTION plant_call_handler() RETURNS language_handler
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION plant_call_handler IS 'runs a plant function';

CREATE FUNCTION plant_validator(oid) RETURNS void
    LANGUAGE c STRICT AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION plant_validator IS 'checks a plant function and fixes its search_path';

CREATE TRUSTED LANGUAGE plant HANDLER plant_call_handler VALIDATOR plant_validator;
COMMENT ON LANGUAGE plant IS 'the subset of PL/pgSQL that ant analyses and replicates';

CREATE FUNCTION ant_effects(procedure regprocedure)
    RETURNS TABLE (step integer, line integer, effect text)
    LANGUAGE c STRICT AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION ant_effects IS 'what a plant function does, step by step, as the analysis sees it';
