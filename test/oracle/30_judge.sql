-- The definitions, held against what was observed.

-- The analysis assumes that no sum overflows, so such an outcome shows nothing.
CREATE FUNCTION counts(outcome outcome) RETURNS boolean
RETURN (outcome).error IS DISTINCT FROM '22003';

CREATE FUNCTION succeeded(outcome outcome) RETURNS boolean
RETURN (outcome).error IS NULL;

CREATE VIEW local_call AS SELECT a AS call FROM claim WHERE local;

-- Both orders succeed, and leave different rows.
CREATE VIEW not_commuting AS
SELECT ab.first AS a, ab.second AS b, ab.state,
       format('one order leaves %s, the other %s', (ab.outcome).after, (ba.outcome).after) AS detail
  FROM pair ab JOIN pair ba ON (ba.state, ba.first, ba.second) = (ab.state, ab.second, ab.first)
 WHERE (ab.outcome).after <> (ba.outcome).after;

-- The first call changes whether the second is permissible; or it changes no weak field, and
-- yet the second's result, which the order of stored rows does not.  A row that a local call inserts is no strong field.
CREATE VIEW interfering AS
SELECT pair.first AS a, pair.second AS b, pair.state,
       format('call %s gives %s alone, and %s after the other', pair.second, alone.outcome,
              pair.outcome) AS detail
  FROM pair
  JOIN state ON state.id = pair.state
  JOIN single alone ON (alone.state, alone.call) = (pair.state, pair.second)
  JOIN single writer ON (writer.state, writer.call) = (pair.state, pair.first)
 WHERE counts(pair.outcome) AND counts(alone.outcome)
   AND (succeeded(pair.outcome) <> succeeded(alone.outcome)
        OR (pair.outcome).result IS DISTINCT FROM (alone.outcome).result
           AND (alone.outcome).result IS NOT DISTINCT FROM (alone.mirrored).result
           AND pair.first NOT IN (TABLE local_call)
           AND ((writer.contents).weak @> (state.contents).weak
                OR (writer.contents).weak <@ (state.contents).weak));

CREATE VIEW not_independent AS
TABLE not_commuting
UNION ALL TABLE interfering
UNION ALL SELECT b, a, state, detail FROM interfering;

-- Two states differ in weak values alone, and the call fails in just one.
CREATE VIEW hanging_on_weak_values AS
SELECT call AS a, max(state) FILTER (WHERE NOT succeeded(outcome)) AS state,
       format('it fails with %s, but not in %s', max((outcome).error),
              max((state.contents).everything) FILTER (WHERE succeeded(outcome))) AS detail
  FROM single JOIN state ON state.id = single.state
 WHERE counts(outcome)
 GROUP BY call, (state.contents).strong
HAVING bool_or(succeeded(outcome)) AND bool_or(NOT succeeded(outcome));

CREATE VIEW writing_strong_fields AS
SELECT call AS a, state, format('it leaves %s', (outcome).after) AS detail
  FROM single JOIN state ON state.id = single.state
 WHERE NOT (single.contents).strong @> (state.contents).strong;

CREATE VIEW fault (kind, a, b, state, detail) AS
SELECT 'said to commute', a, b, state, detail
  FROM claim JOIN not_commuting USING (a, b) WHERE commutes
UNION ALL
SELECT 'said to be independent', a, b, state, detail
  FROM claim JOIN not_independent USING (a, b) WHERE independent
UNION ALL
SELECT 'both said to be local', a, b, state, detail
  FROM not_independent WHERE a IN (TABLE local_call) AND b IN (TABLE local_call)
UNION ALL
SELECT 'said to be local', a, NULL, state, detail
  FROM (TABLE hanging_on_weak_values UNION ALL TABLE writing_strong_fields) AS evidence
 WHERE a IN (TABLE local_call)
UNION ALL
SELECT 'said to anticipate', a, b, state, detail
  FROM claim JOIN hanging_on_weak_values USING (a) WHERE anticipates
UNION ALL
SELECT 'the verdicts contradict each other', a, b, NULL, format('%s against %s', claim, converse)
  FROM claim JOIN claim converse (b, a) USING (a, b)
 WHERE claim.independent <> converse.independent
    OR claim.independent > claim.commutes
    OR claim.anticipates > claim.independent
    OR NOT claim.independent AND a IN (TABLE local_call) AND b IN (TABLE local_call)
UNION ALL
SELECT 'plant differs from PL/pgSQL', call, NULL, state, format('%s against %s', in_plant, outcome)
  FROM single JOIN call c ON c.id = single.call
 WHERE in_plant::text <> outcome::text AND function_name NOT IN (TABLE drawing)
UNION ALL
SELECT 'the order of stored rows matters', call, NULL, state,
       format('%s against %s', outcome, mirrored)
  FROM single JOIN call c ON c.id = single.call JOIN subject_function ON proname = function_name
 WHERE (outcome).after IS DISTINCT FROM (mirrored).after AND counts(outcome) AND counts(mirrored)
   AND prosrc !~ 'INSERT[^;]*SELECT'; -- a node puts those rows in order, and a twin doesn't

-- One fault of each kind for each pair of functions, in words.
CREATE VIEW report AS
SELECT DISTINCT ON (least(a.function_name, b.function_name),
                    greatest(a.function_name, b.function_name), kind)
       format(E'%s: %s\n  from %s\n  %s', kind,
              concat_ws(' and ', a.id || ' ' || a.invocation, b.id || ' ' || b.invocation),
              (state.contents).everything, detail)
  FROM fault
  JOIN call a ON a.id = fault.a
  LEFT JOIN call b ON b.id = fault.b
  LEFT JOIN state ON state.id = fault.state
 ORDER BY least(a.function_name, b.function_name), greatest(a.function_name, b.function_name), kind,
          cardinality((state.contents).everything);

-- Pairs that ran, and that no state showed to depend on each other.  A state that wasn't tried
-- might, so the share of these that ant finds is a lower bound.
CREATE VIEW seemingly_independent AS
SELECT a, b, independent AS found
  FROM claim
 WHERE a < b
   AND (a, b) IN (SELECT first, second FROM pair WHERE succeeded(outcome))
   AND (a, b) NOT IN (SELECT a, b FROM not_independent);

-- How much was put to the test.
CREATE VIEW tally AS
SELECT (SELECT count(*) FROM pair) AS runs,
       (SELECT count(*) FROM local_call) AS local_calls,
       (SELECT count(DISTINCT (a, b)) FROM not_independent WHERE a < b) AS conflicts,
       count(*) AS independent,
       count(*) FILTER (WHERE found) AS found
  FROM seemingly_independent;
