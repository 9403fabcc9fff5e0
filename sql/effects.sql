-- What the compiler makes of each construct.
SET client_min_messages = warning;
CREATE EXTENSION ant;
CREATE SCHEMA shop;
SET search_path = shop, public;
\pset format unaligned
\pset tuples_only on

CREATE DOMAIN price AS numeric(8, 2) CHECK (VALUE >= 0);
CREATE TYPE tier AS ENUM ('basic', 'gold');
CREATE TABLE customer (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), email text NOT NULL UNIQUE,
                       tier tier, visits int NOT NULL DEFAULT 0, updated_at timestamptz);
CREATE TABLE product (maker text, code int, price price, stock int, reserved int,
                      free int GENERATED ALWAYS AS (stock - reserved) STORED,
                      PRIMARY KEY (maker, code), CHECK (reserved <= stock));
CREATE TABLE cart (id serial PRIMARY KEY, customer uuid REFERENCES customer ON DELETE CASCADE);
CREATE TABLE event (at timestamptz DEFAULT now(), what text);
CREATE TABLE booking (during tstzrange, EXCLUDE USING gist (during WITH &&));
DO $$ BEGIN PERFORM ant_weak('customer', 'visits', 'updated_at'), ant_weak('product', 'stock'); END $$;

-- Makes a function of the given arguments, result and body, and lists its effects.
CREATE FUNCTION effects(arguments text, body text, result text DEFAULT 'void') RETURNS SETOF text
LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE FUNCTION f(%s) RETURNS %s LANGUAGE plant AS %L', arguments, result, body);
    RETURN QUERY SELECT effect FROM ant_effects('f'::text::regproc::oid);
    DROP FUNCTION f;
END $$;

-- Lookups: by a composite key, by a unique column, and by a key from another row.
SELECT effects('m text, c int', 'BEGIN RETURN (SELECT price FROM product WHERE code = c AND maker = m); END', 'numeric');
SELECT effects('e text', 'BEGIN UPDATE customer SET visits = visits + 1 WHERE email = e AND tier = ''gold''; END');
SELECT effects('n int', 'BEGIN RETURN (SELECT email FROM cart JOIN customer c ON c.id = customer WHERE cart.id = n); END', 'text');

-- Only the fields of a record that are used count as read.
SELECT effects('e text', 'DECLARE r customer%ROWTYPE; BEGIN SELECT * INTO STRICT r FROM customer WHERE email = e; RETURN r.visits; END', 'int');

-- Constraints: those that a set column is part of, domains and generated columns.
SELECT effects('m text, c int, n int', 'BEGIN UPDATE product SET stock = stock - n WHERE maker = m AND code = c; END');
SELECT effects('m text, c int, p numeric', 'BEGIN UPDATE product SET price = p WHERE maker = m AND code = c; END');
SELECT effects('who uuid, e text', 'BEGIN UPDATE customer SET email = e WHERE id = who; END');
SELECT effects('r tstzrange', 'BEGIN INSERT INTO booking VALUES (r); END');

-- Inserts, defaults, foreign keys and cascades.
SELECT effects('who uuid', 'DECLARE n int; BEGIN INSERT INTO cart (customer) VALUES (who) RETURNING id INTO n; RETURN n; END', 'int');
SELECT effects('e text', 'BEGIN INSERT INTO customer (email) VALUES (e) ON CONFLICT (email) DO UPDATE SET visits = customer.visits + 1; END');
SELECT effects('w text', 'BEGIN INSERT INTO event (what) VALUES (w); END');
SELECT effects('who uuid', 'BEGIN DELETE FROM customer WHERE id = who; IF NOT FOUND THEN RAISE ''none''; END IF; END');

-- Loops, ranges and writes of many rows.
SELECT effects('es text[]', 'DECLARE e text; BEGIN FOREACH e IN ARRAY es LOOP UPDATE customer SET visits = visits + 1 WHERE email = e; END LOOP; END');
SELECT effects('m text', 'BEGIN RETURN (SELECT sum(stock) FROM product WHERE maker = m); END', 'bigint');
SELECT effects('m text', 'BEGIN UPDATE product SET reserved = 0 WHERE maker = m AND stock > 5; END');

-- A failure that only some plans have.
SELECT effects('e text, n int', 'BEGIN UPDATE customer SET visits = 100 / n WHERE email = e; END');

-- A called function's ASSERT is a guard where its argument comes from a weak column.
CREATE FUNCTION positive(n int) RETURNS void LANGUAGE plant AS 'BEGIN ASSERT n > 0; END';
SELECT effects('e text, n int', 'BEGIN PERFORM positive(n); PERFORM positive((SELECT visits FROM customer WHERE email = e)); END');

-- Triggers are part of the write.
CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.updated_at = now(); RETURN NEW; END';
CREATE TRIGGER touch BEFORE UPDATE ON customer FOR EACH ROW EXECUTE FUNCTION touch();
SELECT effects('e text', 'BEGIN UPDATE customer SET visits = visits + 1 WHERE email = e; END');
DROP TRIGGER touch ON customer;

-- What effects can't say makes a function conflict with everything on its tables.
SELECT * FROM effects('e text', 'BEGIN INSERT INTO customer (email) VALUES (e); EXCEPTION WHEN unique_violation THEN NULL; END') LIMIT 1;

-- How a function is typed makes no difference.
CREATE TABLE "Größe" ("Nr." int PRIMARY KEY, "select" int);
SELECT count(DISTINCT listing), count(*)
FROM unnest(ARRAY[
    'BEGIN UPDATE "Größe" SET "select" = "select" + n WHERE "Nr." = k; END',
    E'begin\r\n  -- UPDATE cart\r\n  UpDaTe SHOP."Größe" /* ; */ set "select"="select"+N\r\n where K = "Nr.";\r\nend;',
    'BEGIN UPDATE "Größe" AS g SET "select" = g."select" + $2 WHERE (g."Nr." = f.k); END']) AS body,
    LATERAL (SELECT array_agg(e) FROM effects('k int, n int', body) AS e) AS l (listing);

-- Thirty IFs in a row are two steps each.
SELECT count(*) FROM effects('n int',
    'DECLARE t int := 0; BEGIN ' || repeat('IF n % 7 > t THEN t := t + 1; END IF; ', 30) || 'RETURN t; END', 'int');

DROP SCHEMA shop CASCADE;
DROP EXTENSION ant;
