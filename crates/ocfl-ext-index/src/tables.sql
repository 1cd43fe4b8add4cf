-- The tables are private, and change with the format. The views are a public interface.

CREATE TABLE ix_about (
    root TEXT NOT NULL,
    refreshed TEXT NOT NULL,    -- When the last complete refresh began
    has_history INTEGER NOT NULL,
    definitions TEXT NOT NULL
);

CREATE TABLE ix_objects (
    object INTEGER PRIMARY KEY,
    place TEXT NOT NULL,        -- The path and a slash, which sorts in the order of a scan
    id TEXT NOT NULL,
    head TEXT NOT NULL,
    has_problems INTEGER NOT NULL,
    inventory TEXT NOT NULL,
    stamp TEXT                  -- NULL if the next refresh must read the object
);

CREATE TABLE ix_versions (
    object INTEGER NOT NULL,
    number INTEGER NOT NULL,
    version TEXT NOT NULL,
    is_head INTEGER NOT NULL,
    created TEXT,
    user_name TEXT,
    user_address TEXT,
    message TEXT,
    position INTEGER,           -- Of its entry in the properties file
    properties TEXT,            -- NULL if they are not known
    PRIMARY KEY (object, number)
) WITHOUT ROWID;

-- A row for each property, each member of one, and each item of an array.
CREATE TABLE ix_values (
    object INTEGER NOT NULL,
    number INTEGER NOT NULL,
    position INTEGER NOT NULL,
    name TEXT NOT NULL,
    kind INTEGER NOT NULL,
    value,                      -- Sorts as the values of its kind do
    json TEXT,                  -- The exact spelling, unless the value is a string
    is_item INTEGER NOT NULL,
    has_parts INTEGER NOT NULL,
    is_head INTEGER NOT NULL,
    PRIMARY KEY (object, number, position)
) WITHOUT ROWID;

-- What a search must report besides its matches. Without an object, it is about the hierarchy.
CREATE TABLE ix_problems (
    object INTEGER,
    place TEXT NOT NULL,
    id TEXT,
    path TEXT,
    is_gap INTEGER NOT NULL,
    message TEXT NOT NULL,
    saved TEXT NOT NULL
);

CREATE INDEX ix_problems_by_object ON ix_problems (object, place);

CREATE VIEW about AS SELECT root, refreshed FROM ix_about;

CREATE VIEW objects AS SELECT id, rtrim(place, '/') AS path, head FROM ix_objects;

CREATE VIEW versions AS
SELECT id, version, number, is_head, created, user_name, user_address, message, properties
FROM ix_objects JOIN ix_versions USING (object);

CREATE VIEW properties AS
SELECT id, version, name, value
FROM ix_objects JOIN ix_versions USING (object) JOIN ix_values USING (object, number)
WHERE NOT has_parts;

CREATE VIEW gaps AS SELECT id, path, message FROM ix_problems WHERE is_gap;
