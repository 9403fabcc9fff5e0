
-- The analysis

CREATE TABLE ant_verdicts (key text NOT NULL, verdict text NOT NULL) USING heap;
COMMENT ON TABLE ant_verdicts IS 'what the solver has proved, under the hashes of definitions';
REVOKE ALL ON ant_verdicts FROM PUBLIC;
