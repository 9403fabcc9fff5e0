-- A function for each corner of the language.  Each use_* takes any small number.
CREATE EXTENSION IF NOT EXISTS ant;
CREATE EXTENSION pgcrypto;

CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad');
CREATE TYPE pair AS (n int, t text);
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
CREATE SEQUENCE ticket;

CREATE TABLE team (id int PRIMARY KEY, name text UNIQUE, members int NOT NULL DEFAULT 0,
                   updated_at timestamptz);
CREATE TABLE player (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
                     team int REFERENCES team ON DELETE CASCADE ON UPDATE CASCADE,
                     score int NOT NULL DEFAULT 0, twice int GENERATED ALWAYS AS (score * 2) STORED,
                     mood mood, best pair, tags text[], extra jsonb, rank positive);
CREATE TABLE note (id bigserial PRIMARY KEY, code uuid DEFAULT gen_random_uuid(),
                   at timestamptz DEFAULT clock_timestamp(), body text);
CREATE TABLE log (what text, x float8);
CREATE TABLE hen (id int PRIMARY KEY, egg int);
CREATE TABLE egg (id int PRIMARY KEY, hen int REFERENCES hen DEFERRABLE INITIALLY DEFERRED);
ALTER TABLE hen ADD FOREIGN KEY (egg) REFERENCES egg DEFERRABLE INITIALLY DEFERRED;
CREATE VIEW leader AS SELECT id, team, score FROM player WHERE score > 2;

SELECT ant_weak('team', 'members'), ant_weak('player', 'score'), ant_replicate('note'),
       ant_replicate('log'), ant_replicate('hen'), ant_replicate('egg');

CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.updated_at := now();
    RETURN NEW;
END $$;
CREATE TRIGGER touch BEFORE UPDATE OF name ON team FOR EACH ROW EXECUTE FUNCTION touch();

CREATE FUNCTION count_members() RETURNS trigger LANGUAGE plant AS $$
BEGIN
    IF TG_OP = 'INSERT' THEN
        UPDATE team SET members = members + 1 WHERE id = NEW.team;
    ELSE
        UPDATE team SET members = members - 1 WHERE id = OLD.team;
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER count_members AFTER INSERT OR DELETE ON player
    FOR EACH ROW EXECUTE FUNCTION count_members();

CREATE FUNCTION scribble(body text, OUT id bigint) LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO note (body) VALUES (scribble.body || random()) RETURNING note.id INTO id;
END $$;

CREATE FUNCTION use_upsert(k int) RETURNS void LANGUAGE plant AS $$
BEGIN
    INSERT INTO team (id, name) VALUES (k, 'team ' || k)
        ON CONFLICT (id) DO UPDATE SET name = excluded.name || ' ' || random();
    INSERT INTO player (team, score, mood, rank) VALUES (k, k, 'fine', 1), (k, 0, DEFAULT, 2);
END $$;

CREATE FUNCTION use_draws(k int, at timestamptz DEFAULT now()) RETURNS void LANGUAGE plant AS $$
DECLARE
    n bigint := nextval('ticket');
BEGIN
    INSERT INTO note (body)
    VALUES (concat_ws(' ', n, at, ant_id(), ant_stamp(), current_date, localtime(2), current_user,
                      session_user, statement_timestamp(), timeofday(), scribble('inner'),
                      crypt('secret', gen_salt('md5')), gen_random_bytes(4)));
    INSERT INTO note (body) SELECT g || ' ' || random() FROM generate_series(1, k) AS g;
END $$;

CREATE FUNCTION use_settings(k int) RETURNS void LANGUAGE plant AS $$
BEGIN
    INSERT INTO log VALUES (format('%s %s %s %s %s', now(), now()::date, k * interval '-25 hours',
                                   k / 7.0::float8, 'é'::bytea), extract(hour FROM now()));
END $$;

CREATE FUNCTION use_ties(k int) RETURNS void LANGUAGE plant AS $$
DECLARE
    r record;
    chosen int;
BEGIN
    SELECT id INTO chosen FROM player WHERE team >= k;
    UPDATE player SET tags = tags || 'first'::text WHERE id = chosen;
    FOR r IN SELECT id, mood FROM player WHERE team = k ORDER BY mood LIMIT 3 LOOP
        INSERT INTO note (body) VALUES (r.id || ' ' || coalesce(r.mood::text, '?'));
    END LOOP;
    INSERT INTO note (body) SELECT name FROM team WHERE id <= k;
    INSERT INTO log SELECT w, row_number() OVER () FROM unnest('{b,a,b}'::text[]) AS w;
    INSERT INTO log VALUES (ARRAY(SELECT id FROM team)::text, 0);
END $$;

CREATE FUNCTION use_records(k int) RETURNS player LANGUAGE plant AS $$
DECLARE
    p player%ROWTYPE;
    b pair := ROW(k, 'x');
    counts int[] := '{}';
    t team.name%TYPE;
BEGIN
    SELECT * INTO p FROM player WHERE team = k ORDER BY id DESC LIMIT 1;
    IF p IS NULL THEN
        RETURN NULL;
    END IF;
    b.n := b.n + p.score;
    counts[k] := b.n;
    SELECT name INTO STRICT t FROM team WHERE id = p.team;
    UPDATE player SET best = b, tags[1] = t, extra = jsonb_build_object('counts', counts, 'b', b),
                      mood = CASE k % 3 WHEN 0 THEN 'sad'::mood WHEN 1 THEN 'glad' END
     WHERE id = p.id RETURNING * INTO p;
    UPDATE player SET best.t = 'y' WHERE id = p.id;
    RETURN p;
END $$;

CREATE FUNCTION use_loops(k int) RETURNS SETOF int LANGUAGE plant AS $$
DECLARE
    part int[];
    n int := 0;
    players CURSOR (wanted int) FOR SELECT id FROM player WHERE team = wanted;
    next_id int;
BEGIN
    <<outer_loop>>
    FOR i IN REVERSE 9 .. 1 BY 2 LOOP
        FOREACH part SLICE 1 IN ARRAY ARRAY[[i, k], [k, i]] LOOP
            CONTINUE outer_loop WHEN part[1] = k + 1;
            EXIT outer_loop WHEN n > 5;
            n := n + 1;
            RETURN NEXT n;
        END LOOP;
    END LOOP;
    OPEN players(k);
    LOOP
        FETCH players INTO next_id;
        EXIT WHEN NOT FOUND;
        UPDATE player SET score = score + n WHERE id = next_id;
    END LOOP;
    CLOSE players;
    WHILE n > 3 LOOP
        n := n - 2;
    END LOOP;
    CASE WHEN n = 2 THEN INSERT INTO log VALUES ('two', n); ELSE NULL; END CASE;
    RETURN QUERY SELECT score FROM player WHERE team = k;
END $$;

CREATE FUNCTION use_sets(k int) RETURNS bigint LANGUAGE plant AS $$
DECLARE
    changed bigint;
BEGIN
    UPDATE player SET score = score + t.members FROM team t WHERE t.id = player.team AND t.id < k;
    GET DIAGNOSTICS changed = ROW_COUNT;
    UPDATE leader SET score = score / 2 WHERE team IN (SELECT id FROM team WHERE members > 2);
    UPDATE player SET (score, rank) = (SELECT max(id), 3 FROM team) WHERE team = k AND score = 0;
    WITH gone AS (DELETE FROM log WHERE x > k + 20 RETURNING what)
    INSERT INTO note (body) SELECT count(*) || ' ' || changed FROM gone;
    MERGE INTO team USING (VALUES (k + 10)) AS v (id) ON team.id = v.id
        WHEN MATCHED THEN UPDATE SET members = members + 1
        WHEN NOT MATCHED THEN INSERT (id) VALUES (v.id);
    INSERT INTO log
    SELECT team::text, rank() OVER (ORDER BY sum(score)) FROM player GROUP BY team HAVING count(*) > 1;
    RETURN (WITH RECURSIVE r (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < k)
            SELECT sum(n) FROM r);
END $$;

CREATE FUNCTION use_cascade(k int) RETURNS void LANGUAGE plant AS $$
BEGIN
    IF k % 2 = 0 AND EXISTS (SELECT FROM player WHERE team = k HAVING count(*) > 3) THEN
        DELETE FROM team WHERE id = k;
    END IF;
END $$;

CREATE FUNCTION use_handler(k int) RETURNS text LANGUAGE plant AS $$
DECLARE
    broken text;
BEGIN
    PERFORM scribble('before');
    BEGIN
        PERFORM scribble('undone');
        INSERT INTO team (id) VALUES (k);
        RETURN 'new';
    EXCEPTION WHEN unique_violation THEN
        GET STACKED DIAGNOSTICS broken = CONSTRAINT_NAME;
        PERFORM scribble(SQLSTATE || SQLERRM || broken);
        RETURN 'old';
    END;
END $$;

CREATE FUNCTION use_deferred(k int) RETURNS void LANGUAGE plant AS $$
DECLARE
    n int := nextval('ticket');
BEGIN
    INSERT INTO hen VALUES (n, n);
    INSERT INTO egg VALUES (n, n);
END $$;

CREATE PROCEDURE halve(INOUT x float8, label text DEFAULT random()) LANGUAGE plant AS $$
BEGIN
    x := x / 2;
    INSERT INTO log VALUES (label, x);
END $$;

CREATE FUNCTION split(n int, OUT half int, OUT rest int) LANGUAGE plant IMMUTABLE STRICT AS $$
BEGIN
    half := n / 2;
    rest := n - half;
END $$;

CREATE FUNCTION use_calls(k int) RETURNS TABLE (a int, b float8) LANGUAGE plant AS $$
BEGIN
    b := random();
    CALL halve(b);
    CALL halve(b, gen_random_uuid()::text);
    SELECT rest INTO a FROM split(k);
    INSERT INTO log VALUES ((split(a)).half, least(a, greatest(b, nullif(k, 1))));
    RAISE DEBUG 'done with %', a USING HINT = 'none';
    PERFORM pg_notify('calls', a::text);
    RETURN NEXT;
END $$;
