-- Annotating tables, and what is refused.
CREATE EXTENSION ant;
CREATE ROLE regress_ant_owner;
CREATE ROLE regress_ant_guest;
CREATE SCHEMA shop AUTHORIZATION regress_ant_owner;
GRANT USAGE ON SCHEMA shop TO PUBLIC;
SET search_path = shop, public;
SET ROLE regress_ant_owner;

CREATE DOMAIN percent AS int CHECK (VALUE BETWEEN 0 AND 100);
CREATE TABLE item (id int PRIMARY KEY, code text UNIQUE, parent int REFERENCES item,
                   stock int NOT NULL, "Odd ""name" percent);
INSERT INTO item VALUES (1, 'a', NULL, 5, 0);

-- Twice is as once.
SELECT ant_weak('item', 'stock', 'Odd "name'), ant_invariant('item', 'stock >= 0');
SELECT ant_replicate('item'), ant_weak('item', 'stock'), ant_invariant('item', '(STOCK>=0) -- again');
SELECT * FROM ant_columns;
UPDATE item SET stock = -1;
SELECT ant_strong('item', 'Odd "name');

-- None of these changes anything.
SELECT ant_weak('item', 'Odd "name', 'stok');
SELECT ant_weak('item', 'id');
SELECT ant_weak('item', 'code');
SELECT ant_weak('item', 'parent');
SELECT ant_weak('item', 'xmin');
SELECT ant_weak('item', NULL);
SELECT ant_replicate(NULL);
SELECT ant_invariant('item', 'stock > 10');
SELECT ant_invariant('item', 'stok > 0');
SELECT ant_invariant('item', 'true); DROP TABLE item; --');
SELECT ant_invariant('item', 'stock < (SELECT 9)');
SECURITY LABEL FOR ant ON TABLE item IS 'v9 replicated';
CREATE VIEW seen AS TABLE item;
SELECT ant_replicate('seen');
CREATE UNLOGGED TABLE scratch (id int);
SELECT ant_replicate('scratch');
CREATE TABLE parted (id int) PARTITION BY RANGE (id);
SELECT ant_replicate('parted');
SET ROLE regress_ant_guest;
SELECT ant_strong('item', 'stock');
SELECT relation, column_name, weak, cardinality(invariants) FROM ant_columns;
SET ROLE regress_ant_owner;

-- A function may come before the annotation.
SET client_min_messages = warning;
CREATE TABLE tally (id int PRIMARY KEY, n int);
CREATE FUNCTION checked(k int) RETURNS void LANGUAGE plant AS
    'BEGIN ASSERT (SELECT n FROM tally WHERE id = k) > 0; END';
SELECT ant_replicate('tally');
SELECT effect FROM ant_effects('checked(int)');

SELECT ant_weak('tally', 'n');
ALTER TABLE tally DROP n;

SELECT ant_unreplicate('item');
SELECT DISTINCT relation FROM ant_columns;

RESET ROLE;
DROP SCHEMA shop CASCADE;
DROP EXTENSION ant;
DROP ROLE regress_ant_owner, regress_ant_guest;
