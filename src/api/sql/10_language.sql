
-- The language

CREATE FUNCTION plant_call_handler() RETURNS language_handler
    LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION plant_call_handler IS 'runs a plant function';

CREATE FUNCTION plant_validator(oid) RETURNS void
    LANGUAGE c STRICT AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION plant_validator IS 'checks a plant function and fixes its search_path';

CREATE TRUSTED LANGUAGE plant HANDLER plant_call_handler VALIDATOR plant_validator;
COMMENT ON LANGUAGE plant IS 'the subset of PL/pgSQL that ant analyses and replicates';
