-- Students enrol in courses.  The invariants are the two foreign keys; no column is weak.

CREATE EXTENSION IF NOT EXISTS ant;

CREATE TABLE student (id bigint PRIMARY KEY);
CREATE TABLE course (id bigint PRIMARY KEY);

CREATE TABLE enrolment (
    student_id bigint REFERENCES student,
    course_id  bigint REFERENCES course,
    PRIMARY KEY (student_id, course_id)
);

SELECT ant_replicate('student');
SELECT ant_replicate('course');
SELECT ant_replicate('enrolment');

CREATE FUNCTION register(stu bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    INSERT INTO student VALUES (stu) ON CONFLICT DO NOTHING;
END $$;

CREATE FUNCTION add_course(crs bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    INSERT INTO course VALUES (crs) ON CONFLICT DO NOTHING;
END $$;

CREATE FUNCTION enroll(stu bigint, crs bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    INSERT INTO enrolment VALUES (stu, crs) ON CONFLICT DO NOTHING;
END $$;

-- Fails while anyone is enrolled.
CREATE FUNCTION delete_course(crs bigint) RETURNS void LANGUAGE plant AS $$
BEGIN
    DELETE FROM course WHERE id = crs;
END $$;
