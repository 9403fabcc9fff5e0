-- pgbench's TPC-B-like transaction as one function, on pgbench's own tables.
-- It is three sums and an insert into a table without a key, so every call is local.

CREATE EXTENSION IF NOT EXISTS ant;

CREATE TABLE pgbench_branches (bid int PRIMARY KEY, bbalance int, filler char(88));
CREATE TABLE pgbench_tellers (tid int PRIMARY KEY, bid int, tbalance int, filler char(84));
CREATE TABLE pgbench_accounts (aid int PRIMARY KEY, bid int, abalance int, filler char(84));
CREATE TABLE pgbench_history (
    tid int, bid int, aid int, delta int, mtime timestamp, filler char(22)
);

SELECT ant_weak('pgbench_branches', 'bbalance');
SELECT ant_weak('pgbench_tellers', 'tbalance');
SELECT ant_weak('pgbench_accounts', 'abalance');
SELECT ant_replicate('pgbench_history');

CREATE FUNCTION tpcb(acc int, teller int, branch int, amount int) RETURNS int LANGUAGE plant AS $$
DECLARE
    balance int;
BEGIN
    UPDATE pgbench_accounts SET abalance = abalance + amount WHERE aid = acc;
    SELECT abalance INTO balance FROM pgbench_accounts WHERE aid = acc;
    UPDATE pgbench_tellers SET tbalance = tbalance + amount WHERE tid = teller;
    UPDATE pgbench_branches SET bbalance = bbalance + amount WHERE bid = branch;
    INSERT INTO pgbench_history (tid, bid, aid, delta, mtime)
    VALUES (teller, branch, acc, amount, CURRENT_TIMESTAMP);
    RETURN balance;
END $$;
