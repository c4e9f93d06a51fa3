-- A released format file is never edited: a change is the next number's file.
CREATE SCHEMA store;
CREATE SCHEMA history;

CREATE TABLE store.format (version INTEGER NOT NULL);

-- A version of a source, or with no source, the lives of several that overlap. Rows are only ever added.
CREATE TABLE store.loads (
    id INTEGER NOT NULL, fingerprint VARCHAR NOT NULL, run VARCHAR NOT NULL, source VARCHAR,
    settings VARCHAR, reading VARCHAR, covariates VARCHAR[] NOT NULL
);
CREATE TABLE store.lives (
    load INTEGER NOT NULL, fleet VARCHAR, component VARCHAR, unit VARCHAR, mode VARCHAR, batch VARCHAR,
    entry DOUBLE, lower DOUBLE, upper DOUBLE, count BIGINT, time_unit VARCHAR, in_service BOOLEAN,
    entered TIMESTAMP, ended TIMESTAMP, unit_age DOUBLE, temperature DOUBLE,
    source VARCHAR, file VARCHAR, line BIGINT, covariates MAP(VARCHAR, DOUBLE)
);
CREATE TABLE store.quarantine (
    load INTEGER NOT NULL, source VARCHAR, file VARCHAR, line BIGINT, rule VARCHAR, reason VARCHAR, "row" VARCHAR
);

-- A group's result, under a digest of the rows and settings that gave it. Runs share them.
CREATE TABLE store.groups (
    key VARCHAR NOT NULL, fleet VARCHAR NOT NULL, component VARCHAR NOT NULL, result VARCHAR NOT NULL
);
CREATE TABLE store.fits (
    key VARCHAR NOT NULL, fleet VARCHAR, component VARCHAR, time_unit VARCHAR, law VARCHAR, best BOOLEAN,
    status VARCHAR, reason VARCHAR, parameters VARCHAR, standard_errors VARCHAR, log_likelihood DOUBLE,
    aicc DOUBLE, b10 DOUBLE, b10_lower DOUBLE, b10_upper DOUBLE, chi_square_p DOUBLE
);

-- `results` is results.json less its groups; `curves` are those of the charted groups.
CREATE TABLE store.runs (
    number INTEGER NOT NULL, id VARCHAR NOT NULL, kind VARCHAR NOT NULL, scope VARCHAR, status VARCHAR NOT NULL,
    started TIMESTAMP NOT NULL, finished TIMESTAMP, summary VARCHAR, fitted INTEGER, reused INTEGER,
    settings VARCHAR, options VARCHAR, versions VARCHAR, models VARCHAR, results VARCHAR
);
-- `load` is the version whose lives were used, `offered` the one that the files gave.
CREATE TABLE store.run_sources (
    run VARCHAR NOT NULL, position INTEGER NOT NULL, name VARCHAR NOT NULL, status VARCHAR NOT NULL,
    load INTEGER, offered INTEGER
);
CREATE TABLE store.run_lives (run VARCHAR NOT NULL, position INTEGER NOT NULL, load INTEGER NOT NULL);
CREATE TABLE store.run_groups (run VARCHAR NOT NULL, key VARCHAR NOT NULL, curves VARCHAR);

CREATE VIEW store.latest AS
SELECT id FROM store.runs WHERE kind = 'fleet' AND results IS NOT NULL ORDER BY number DESC LIMIT 1;

CREATE VIEW main.runs AS
SELECT id, kind, scope, status, started, finished, summary, id IN (FROM store.latest) AS latest, fitted, reused,
    settings::JSON AS settings, options::JSON AS options, versions::JSON AS versions, models::JSON AS models,
    results::JSON AS results
FROM store.runs ORDER BY number;

CREATE VIEW history.lives AS
SELECT r.run, l.* EXCLUDE (load) FROM store.lives l JOIN store.run_lives r USING (load);

CREATE VIEW history.quarantine AS
SELECT s.run, q.source, q.file, q.line, q.rule, q.reason, q."row"::JSON AS "row"
FROM store.quarantine q JOIN store.run_sources s ON q.load = coalesce(s.offered, s.load);

CREATE VIEW history.sources AS
SELECT s.run, s.name, s.status, l.run AS loaded_by, l.reading ->> 'shape' AS shape,
    (l.reading ->> '$.counts.read')::BIGINT AS read,
    (l.reading ->> '$.counts.accepted')::BIGINT AS accepted,
    (l.reading ->> '$.counts.quarantined')::BIGINT AS quarantined,
    (l.reading ->> '$.counts.filtered')::BIGINT AS filtered,
    from_json(l.reading -> 'files', '[{"path": "VARCHAR", "sha256": "VARCHAR"}]') AS files,
    l.settings::JSON AS settings, o.reading ->> 'refusal' AS refusal
FROM store.run_sources s LEFT JOIN store.loads l ON l.id = s.load LEFT JOIN store.loads o ON o.id = s.offered;

CREATE VIEW history.fits AS
SELECT r.run, f.* EXCLUDE (key) REPLACE (parameters::JSON AS parameters, standard_errors::JSON AS standard_errors)
FROM store.fits f JOIN store.run_groups r USING (key);

CREATE VIEW history.groups AS
SELECT r.run, g.fleet, g.component, g.result::JSON AS result
FROM store.groups g JOIN store.run_groups r USING (key);

CREATE VIEW main.lives AS FROM history.lives WHERE run = (FROM store.latest);
CREATE VIEW main.quarantine AS FROM history.quarantine WHERE run = (FROM store.latest);
CREATE VIEW main.sources AS FROM history.sources WHERE run = (FROM store.latest);
CREATE VIEW main.fits AS FROM history.fits WHERE run = (FROM store.latest);
CREATE VIEW main.groups AS FROM history.groups WHERE run = (FROM store.latest);
