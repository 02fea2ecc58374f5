-- An app in the manner of Supabase: its grants, policies and functions do all of its access control.
-- $guest, $user, $service and $private stand for names that are unique to a test.
CREATE ROLE $guest;
CREATE ROLE $user;
CREATE ROLE $service BYPASSRLS;
CREATE SCHEMA $private;
GRANT USAGE ON SCHEMA $schema TO $guest, $user, $service;

CREATE FUNCTION jwt() RETURNS jsonb LANGUAGE sql STABLE
RETURN nullif(current_setting('request.jwt.claims', true), '')::jsonb;
CREATE FUNCTION uid() RETURNS text LANGUAGE sql STABLE RETURN jwt() ->> 'sub';

CREATE TABLE teams (id int PRIMARY KEY, title text, owner text NOT NULL DEFAULT uid());
CREATE TABLE members (team_id int REFERENCES teams, person text, PRIMARY KEY (team_id, person));
CREATE TABLE notes (
    id int PRIMARY KEY,
    title text,
    owner text NOT NULL DEFAULT uid(),
    is_public boolean NOT NULL DEFAULT false,
    team_id int REFERENCES teams,
    votes int NOT NULL DEFAULT 0
);
CREATE TABLE profiles (id text PRIMARY KEY, title text, secret text DEFAULT 'hunter2');
CREATE TABLE prices (id int PRIMARY KEY, title text);
CREATE TABLE ledger (id int PRIMARY KEY, title text);
INSERT INTO teams VALUES (1, 'red', 'ann'), (2, 'blue', 'bob');
INSERT INTO members VALUES (1, 'ann'), (1, 'cat'), (2, 'bob');
INSERT INTO notes VALUES
    (1, 'open', 'ann', true, NULL), (2, 'anns', 'ann', false, NULL), (3, 'reds', 'ann', false, 1),
    (4, 'bobs', 'bob', false, NULL), (5, 'blues', 'bob', false, 2);
INSERT INTO profiles VALUES ('ann', 'Ann'), ('bob', 'Bob');
INSERT INTO prices VALUES (1, 'free');
INSERT INTO ledger VALUES (1, 'paid');

-- No role may name this schema, yet a policy can call into it.
CREATE FUNCTION $private.is_member(team int) RETURNS boolean LANGUAGE sql STABLE SECURITY DEFINER
RETURN EXISTS (SELECT FROM members WHERE team_id = team AND person = uid());

ALTER TABLE teams ENABLE ROW LEVEL SECURITY;
ALTER TABLE members ENABLE ROW LEVEL SECURITY;
ALTER TABLE notes ENABLE ROW LEVEL SECURITY;
CREATE POLICY of_members ON teams FOR SELECT TO $user USING ($private.is_member(id));
CREATE POLICY own ON members FOR SELECT TO $user USING (person = uid());
CREATE POLICY published ON notes FOR SELECT USING (is_public);
CREATE POLICY own ON notes TO $user USING (owner = uid());
CREATE POLICY of_team ON notes FOR SELECT TO $user
    USING (EXISTS (SELECT FROM members m WHERE m.team_id = notes.team_id));
CREATE POLICY not_withdrawn ON notes AS RESTRICTIVE FOR SELECT USING (title <> 'withdrawn');

CREATE VIEW visible_notes WITH (security_invoker) AS SELECT id, title FROM notes;
CREATE VIEW note_count AS SELECT count(*) AS id FROM notes;
CREATE VIEW who AS SELECT current_user::text AS id, uid() AS sub;

GRANT SELECT ON notes, prices, visible_notes, note_count TO $guest;
GRANT SELECT ON teams, members, prices, visible_notes, who TO $user;
GRANT ALL ON notes TO $user;
GRANT SELECT (id, title), INSERT (id, title), UPDATE (title) ON profiles TO $user;
GRANT ALL ON ALL TABLES IN SCHEMA $schema TO $service;

CREATE FUNCTION settings() RETURNS json LANGUAGE sql STABLE RETURN json_build_object(
    'role', current_user,
    'claims', jwt(),
    'headers', current_setting('request.headers')::json,
    'cookies', current_setting('request.cookies')::json,
    'method', current_setting('request.method'),
    'path', current_setting('request.path'),
    'space', current_setting('postern.space')
);

CREATE FUNCTION my_notes() RETURNS SETOF notes LANGUAGE sql STABLE AS 'SELECT * FROM notes ORDER BY id';

CREATE FUNCTION create_team(id int, title text) RETURNS teams LANGUAGE sql SECURITY DEFINER AS $$
    WITH team AS (INSERT INTO teams (id, title) VALUES (id, title) RETURNING *),
         member AS (INSERT INTO members SELECT team.id, team.owner FROM team)
    SELECT * FROM team
$$;
REVOKE EXECUTE ON FUNCTION create_team FROM PUBLIC;
GRANT EXECUTE ON FUNCTION create_team TO $user;

CREATE FUNCTION team_count() RETURNS bigint LANGUAGE sql STABLE SECURITY DEFINER
RETURN (SELECT count(*) FROM teams);

CREATE FUNCTION reply(status text, headers text) RETURNS text LANGUAGE sql AS $$
    SELECT set_config('response.status', status, true), set_config('response.headers', headers, true);
    SELECT 'replied';
$$;

-- Leaves its claims in the session, as careless code does.
CREATE FUNCTION linger() RETURNS text LANGUAGE sql AS $$
    SELECT set_config('request.jwt.claims', jwt()::text, false), set_config('role', current_user, false);
    SELECT uid();
$$;

CREATE FUNCTION gate() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    IF uid() = 'mallory' THEN
        RAISE SQLSTATE 'PT402' USING MESSAGE = 'pay first';
    END IF;
    PERFORM set_config('response.headers', json_build_array(json_build_object('X-Gate', current_user))::text, true);
END
$$;

-- A guard on current_user, which runs only at the commit.
CREATE FUNCTION guard_title() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF current_user = '$user' AND NEW.title = 'official' THEN
        RAISE 'only staff may say that, and % is not staff', uid();
    END IF;
    RETURN NULL;
END
$$;
CREATE CONSTRAINT TRIGGER guard_title AFTER INSERT OR UPDATE ON notes
DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION guard_title();
