-- TPC-C's Payment and New-Order, less the columns that are only displayed.
-- Payment is local.  New-Order is coordinated, since a district numbers its orders without gaps.

CREATE EXTENSION IF NOT EXISTS ant;

CREATE TABLE warehouse (
    w_id  int PRIMARY KEY,
    w_tax numeric(4, 4) NOT NULL DEFAULT 0,
    w_ytd numeric(12, 2) NOT NULL DEFAULT 0
);

CREATE TABLE district (
    d_w_id      int REFERENCES warehouse,
    d_id        int,
    d_tax       numeric(4, 4) NOT NULL DEFAULT 0,
    d_ytd       numeric(12, 2) NOT NULL DEFAULT 0,
    d_next_o_id int NOT NULL DEFAULT 1,
    PRIMARY KEY (d_w_id, d_id)
);

CREATE TABLE customer (
    c_w_id        int,
    c_d_id        int,
    c_id          int,
    c_discount    numeric(4, 4) NOT NULL DEFAULT 0,
    c_balance     numeric(12, 2) NOT NULL DEFAULT 0,
    c_ytd_payment numeric(12, 2) NOT NULL DEFAULT 0,
    c_payment_cnt int NOT NULL DEFAULT 0,
    PRIMARY KEY (c_w_id, c_d_id, c_id),
    FOREIGN KEY (c_w_id, c_d_id) REFERENCES district
);

CREATE TABLE history (
    h_w_id   int NOT NULL,
    h_d_id   int NOT NULL,
    h_c_w_id int NOT NULL,
    h_c_d_id int NOT NULL,
    h_c_id   int NOT NULL,
    h_date   timestamptz NOT NULL,
    h_amount numeric(6, 2) NOT NULL,
    FOREIGN KEY (h_w_id, h_d_id) REFERENCES district,
    FOREIGN KEY (h_c_w_id, h_c_d_id, h_c_id) REFERENCES customer
);

CREATE TABLE item (
    i_id    int PRIMARY KEY,
    i_price numeric(5, 2) NOT NULL
);

CREATE TABLE stock (
    s_w_id      int REFERENCES warehouse,
    s_i_id      int REFERENCES item,
    s_quantity  int NOT NULL,
    s_ytd       int NOT NULL DEFAULT 0,
    s_order_cnt int NOT NULL DEFAULT 0,
    PRIMARY KEY (s_w_id, s_i_id)
);

CREATE TABLE orders (
    o_w_id    int,
    o_d_id    int,
    o_id      int,
    o_c_id    int NOT NULL,
    o_entry_d timestamptz NOT NULL,
    o_ol_cnt  int NOT NULL,
    PRIMARY KEY (o_w_id, o_d_id, o_id),
    FOREIGN KEY (o_w_id, o_d_id, o_c_id) REFERENCES customer
);

CREATE TABLE undelivered (
    no_w_id int,
    no_d_id int,
    no_o_id int,
    PRIMARY KEY (no_w_id, no_d_id, no_o_id),
    FOREIGN KEY (no_w_id, no_d_id, no_o_id) REFERENCES orders
);

CREATE TABLE order_line (
    ol_w_id     int,
    ol_d_id     int,
    ol_o_id     int,
    ol_number   int,
    ol_i_id     int NOT NULL,
    ol_quantity int NOT NULL,
    ol_amount   numeric(6, 2) NOT NULL,
    PRIMARY KEY (ol_w_id, ol_d_id, ol_o_id, ol_number),
    FOREIGN KEY (ol_w_id, ol_d_id, ol_o_id) REFERENCES orders,
    FOREIGN KEY (ol_w_id, ol_i_id) REFERENCES stock
);

SELECT ant_weak('warehouse', 'w_ytd');
SELECT ant_weak('district', 'd_ytd');
SELECT ant_weak('customer', 'c_balance', 'c_ytd_payment', 'c_payment_cnt');
SELECT ant_weak('stock', 's_quantity', 's_ytd', 's_order_cnt');
SELECT ant_replicate('history');
SELECT ant_replicate('item');
SELECT ant_replicate('orders');
SELECT ant_replicate('undelivered');
SELECT ant_replicate('order_line');

CREATE FUNCTION payment(wh int, dist int, cust_wh int, cust_dist int, cust int, amount numeric)
RETURNS numeric LANGUAGE plant AS $$
DECLARE
    -- Rounded once, here: sums that each round do not commute.
    paid    numeric(6, 2) := amount;
    balance numeric;
BEGIN
    ASSERT amount BETWEEN 1 AND 5000;
    UPDATE warehouse SET w_ytd = w_ytd + paid WHERE w_id = wh;
    UPDATE district SET d_ytd = d_ytd + paid WHERE d_w_id = wh AND d_id = dist;
    UPDATE customer
       SET c_balance = c_balance - paid,
           c_ytd_payment = c_ytd_payment + paid,
           c_payment_cnt = c_payment_cnt + 1
     WHERE c_w_id = cust_wh AND c_d_id = cust_dist AND c_id = cust
    RETURNING c_balance INTO balance;
    INSERT INTO history VALUES (wh, dist, cust_wh, cust_dist, cust, now(), paid);
    RETURN balance;
END $$;

CREATE FUNCTION new_order(wh int, dist int, cust int, items int[], quantities int[],
                          OUT order_id int, OUT total numeric) LANGUAGE plant AS $$
DECLARE
    warehouse_tax numeric;
    district_tax  numeric;
    discount      numeric;
    price         numeric;
BEGIN
    ASSERT cardinality(items) BETWEEN 1 AND 15;
    SELECT w_tax INTO STRICT warehouse_tax FROM warehouse WHERE w_id = wh;
    SELECT c_discount INTO STRICT discount FROM customer
     WHERE c_w_id = wh AND c_d_id = dist AND c_id = cust;

    UPDATE district SET d_next_o_id = d_next_o_id + 1 WHERE d_w_id = wh AND d_id = dist
    RETURNING d_next_o_id - 1, d_tax INTO order_id, district_tax;
    INSERT INTO orders VALUES (wh, dist, order_id, cust, now(), cardinality(items));
    INSERT INTO undelivered VALUES (wh, dist, order_id);

    total := 0;
    FOR n IN 1 .. cardinality(items) LOOP
        SELECT i_price INTO price FROM item WHERE i_id = items[n];
        IF NOT FOUND THEN
            RAISE 'item % does not exist', items[n];
        END IF;
        UPDATE stock
           SET s_quantity = s_quantity - quantities[n]
                          + CASE WHEN s_quantity - quantities[n] < 10 THEN 91 ELSE 0 END,
               s_ytd = s_ytd + quantities[n],
               s_order_cnt = s_order_cnt + 1
         WHERE s_w_id = wh AND s_i_id = items[n];
        INSERT INTO order_line
        VALUES (wh, dist, order_id, n, items[n], quantities[n], quantities[n] * price);
        total := total + quantities[n] * price;
    END LOOP;
    total := round(total * (1 - discount) * (1 + warehouse_tax + district_tax), 2);
END $$;
