-- An auction.  Bids are local; closing it, which names the winner, is coordinated.

CREATE EXTENSION IF NOT EXISTS ant;

CREATE TABLE auction (
    id         bigint PRIMARY KEY,
    top_bid    bigint NOT NULL DEFAULT 0 CHECK (top_bid >= 0),
    top_bidder bigint NOT NULL DEFAULT 0,
    won_by     bigint -- NULL while the auction is open
);

SELECT ant_weak('auction', 'top_bid', 'top_bidder');

-- Of two equal bids, the lower-numbered bidder's stands.  Without such a rule the first to
-- arrive would, and that is not the same one on every node.
CREATE FUNCTION bid(auc bigint, bidder bigint, amount bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    ASSERT bidder > 0 AND amount > 0;
    UPDATE auction SET top_bid = amount, top_bidder = bidder
     WHERE id = auc AND won_by IS NULL
       AND (amount > top_bid OR amount = top_bid AND bidder < top_bidder);
END $$;

CREATE FUNCTION current_bid(auc bigint) RETURNS bigint LANGUAGE plant AS $$
BEGIN
    RETURN (SELECT top_bid FROM auction WHERE id = auc);
END $$;

CREATE FUNCTION close(auc bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE auction SET won_by = top_bidder WHERE id = auc AND won_by IS NULL;
END $$;

CREATE FUNCTION winner(auc bigint) RETURNS bigint LANGUAGE plant AS $$
BEGIN
    RETURN (SELECT won_by FROM auction WHERE id = auc);
END $$;
