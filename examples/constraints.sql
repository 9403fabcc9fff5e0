-- One function for each common kind of constraint, and whether keeping it takes coordination.

CREATE EXTENSION IF NOT EXISTS ant;

CREATE TABLE author (id bigint PRIMARY KEY DEFAULT ant_id(), bio text);
CREATE TABLE pen_name (name text PRIMARY KEY, author_id bigint NOT NULL REFERENCES author);
CREATE TABLE post (
    id        bigint PRIMARY KEY DEFAULT ant_id(),
    author_id bigint NOT NULL REFERENCES author,
    body      text
);

CREATE TABLE series (id bigint PRIMARY KEY, last_number int NOT NULL DEFAULT 0);
CREATE TABLE invoice (series_id bigint, number int, PRIMARY KEY (series_id, number));

CREATE TABLE folder (id bigint PRIMARY KEY);
CREATE TABLE document (
    id        bigint PRIMARY KEY DEFAULT ant_id(),
    folder_id bigint NOT NULL REFERENCES folder
);

CREATE TABLE hall (id bigint PRIMARY KEY, guests int NOT NULL CHECK (guests <= 100));

SELECT ant_replicate(name)
  FROM unnest('{author, pen_name, post, series, invoice, folder, document}'::regclass[]) AS name;
SELECT ant_weak('hall', 'guests');

-- Local: no other node generates the same key.
CREATE FUNCTION sign_up(about text, OUT who bigint) LANGUAGE plant AS $$
BEGIN
    INSERT INTO author (bio) VALUES (about) RETURNING id INTO who;
END $$;

-- Coordinated: two callers may pick the same name.
CREATE FUNCTION claim_name(who bigint, wanted text) RETURNS void LANGUAGE plant AS $$
BEGIN
    INSERT INTO pen_name VALUES (wanted, who);
END $$;

-- Local: nothing deletes an author.
CREATE FUNCTION publish(who bigint, words text) RETURNS void LANGUAGE plant AS $$
BEGIN
    INSERT INTO post (author_id, body) VALUES (who, words);
END $$;

-- Coordinated: the numbers have no gaps.
CREATE FUNCTION issue_invoice(ser bigint, OUT issued int) LANGUAGE plant AS $$
BEGIN
    UPDATE series SET last_number = last_number + 1 WHERE id = ser
    RETURNING last_number INTO STRICT issued;
    INSERT INTO invoice VALUES (ser, issued);
END $$;

-- Local, but waits while its folder is being deleted.
CREATE FUNCTION file_document(fol bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    INSERT INTO document (folder_id) VALUES (fol);
END $$;

-- Coordinated: another node may be filing a document there.
CREATE FUNCTION delete_folder(fol bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    DELETE FROM folder WHERE id = fol;
END $$;

-- Coordinated: a step toward the bound.
CREATE FUNCTION enter_hall(hal bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE hall SET guests = guests + 1 WHERE id = hal;
END $$;

-- Local: a step away from it.
CREATE FUNCTION leave_hall(hal bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    UPDATE hall SET guests = guests - 1 WHERE id = hal;
END $$;
