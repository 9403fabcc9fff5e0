# Changes made side by side, each blind to the other, leave no verdict that is stale.

setup
{
    SET client_min_messages = warning;
    CREATE EXTENSION ant;
    CREATE TABLE pot (id int PRIMARY KEY, level int NOT NULL);
    DO $$ BEGIN PERFORM ant_weak('pot', 'level'); END $$;
}

teardown
{
    SET client_min_messages = warning;
    DROP TABLE pot;
    DROP EXTENSION ant CASCADE;
}

session one
setup { BEGIN; }
step pour
{
    CREATE FUNCTION pour(k int, x int) RETURNS void LANGUAGE plant AS
    'BEGIN UPDATE pot SET level = level + x WHERE id = k; END';
}
step commit_one { COMMIT; }

session two
setup { BEGIN; }
step empty
{
    CREATE FUNCTION empty(k int) RETURNS void LANGUAGE plant AS
    'BEGIN UPDATE pot SET level = 0 WHERE id = k; END';
}
step limit_level { ALTER TABLE pot ADD CHECK (level <= 100); }
step commit_two { COMMIT; }
step undo_two { ROLLBACK; }

session watcher
step look { SELECT procedure, local_when FROM ant_procedures; }

# Each would be local alone.
permutation pour empty commit_one look commit_two look
permutation pour empty commit_two look commit_one look
permutation pour commit_one empty look undo_two look

permutation pour limit_level commit_one commit_two look
permutation limit_level pour commit_two commit_one look
