-- The SmallBank benchmark, with balances in cents that never go below zero.
-- Credits are local; two debits wait for each other only on one balance of one customer.

CREATE EXTENSION IF NOT EXISTS ant;

CREATE TABLE holder (
    id   bigint PRIMARY KEY,
    name text NOT NULL UNIQUE
);

CREATE TABLE savings (
    holder_id bigint PRIMARY KEY REFERENCES holder,
    balance   bigint NOT NULL CHECK (balance >= 0)
);

CREATE TABLE checking (
    holder_id bigint PRIMARY KEY REFERENCES holder,
    balance   bigint NOT NULL CHECK (balance >= 0)
);

SELECT ant_replicate('holder');
SELECT ant_weak('savings', 'balance');
SELECT ant_weak('checking', 'balance');

CREATE FUNCTION total_balance(cust bigint) RETURNS bigint LANGUAGE plant AS $$
BEGIN
    RETURN (SELECT balance FROM savings WHERE holder_id = cust)
         + (SELECT balance FROM checking WHERE holder_id = cust);
END $$;

CREATE FUNCTION deposit_checking(cust bigint, amount bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    ASSERT amount > 0;
    UPDATE checking SET balance = balance + amount WHERE holder_id = cust;
    IF NOT FOUND THEN
        RAISE 'customer % has no checking account', cust;
    END IF;
END $$;

-- A credit or a debit, by the sign of the amount: decided for each call.
CREATE FUNCTION transact_savings(cust bigint, amount bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE savings SET balance = balance + amount WHERE holder_id = cust;
    IF NOT FOUND THEN
        RAISE 'customer % has no savings account', cust;
    END IF;
END $$;

CREATE FUNCTION write_check(cust bigint, amount bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    ASSERT amount > 0;
    UPDATE checking SET balance = balance - amount WHERE holder_id = cust;
    IF NOT FOUND THEN
        RAISE 'customer % has no checking account', cust;
    END IF;
END $$;

CREATE FUNCTION send_payment(source bigint, target bigint, amount bigint) RETURNS void
LANGUAGE plant AS $$
BEGIN
    PERFORM write_check(source, amount);
    PERFORM deposit_checking(target, amount);
END $$;

-- Moves all of one customer's money to another's checking account.
CREATE FUNCTION amalgamate(source bigint, target bigint) RETURNS void LANGUAGE plant AS $$
DECLARE
    total bigint := total_balance(source);
BEGIN
    UPDATE savings SET balance = 0 WHERE holder_id = source;
    UPDATE checking SET balance = 0 WHERE holder_id = source;
    UPDATE checking SET balance = balance + total WHERE holder_id = target;
    IF NOT FOUND THEN
        RAISE 'customer % has no checking account', target;
    END IF;
END $$;
